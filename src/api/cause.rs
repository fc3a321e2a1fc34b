//! The ways in which a poll can fail.

/// Why a poll failed: the `cause` label of `coriolis_poll_errors_total`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cause {
    Connect,
    Disconnected,
    Timeout,
    Crc,
    Mismatch,
    Exception,
    Busy,
    Gateway,
    Implausible,
    MeterFault,
}

impl Cause {
    /// In the order of declaration, so that `cause as usize` indexes it.
    pub(crate) const ALL: [Self; 10] = [
        Self::Connect,
        Self::Disconnected,
        Self::Timeout,
        Self::Crc,
        Self::Mismatch,
        Self::Exception,
        Self::Busy,
        Self::Gateway,
        Self::Implausible,
        Self::MeterFault,
    ];

    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Connect => "connect",
            Self::Disconnected => "disconnected",
            Self::Timeout => "timeout",
            Self::Crc => "crc",
            Self::Mismatch => "mismatch",
            Self::Exception => "exception",
            Self::Busy => "busy",
            Self::Gateway => "gateway",
            Self::Implausible => "implausible",
            Self::MeterFault => "meter-fault",
        }
    }
}
