//! The one timer behind every wait of a bus, and the pulse that shows it is running.

use std::{
    future::{pending, poll_fn},
    io,
    os::fd::OwnedFd,
    pin::{Pin, pin},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    task::{Context, Poll, ready},
    time::Duration,
};

use rustix::time::{
    Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, timerfd_create,
    timerfd_settime,
};
use tokio::{
    io::{Interest, unix::AsyncFd},
    time::{Instant, Sleep, sleep_until},
};

/// The longest the timer sleeps at a stretch.
const BEAT: Duration = Duration::from_secs(2);
const MISSED_AFTER: Duration = Duration::from_secs(10);

/// Shows whether a bus's loop is turning, whatever its meters do.
#[derive(Debug, Clone)]
pub(crate) struct Pulse {
    start: Instant,
    last_beat_seconds: Arc<AtomicU64>,
}

/// Arming a timer costs a system call. This one may ring early, so a deadline later than the next
/// poll needs no arming of its own.
pub(super) struct Timer {
    bell: Bell,
    rings_at: Instant,
    next_poll: Instant,
    pulse: Pulse,
}

enum Bell {
    /// A timerfd wakes the thread once, on time. tokio's timer wheel also wakes it on the way.
    Kernel(AsyncFd<OwnedFd>),
    Runtime(Pin<Box<Sleep>>),
}

impl Pulse {
    pub(crate) fn is_beating(&self) -> bool {
        let last = Duration::from_secs(self.last_beat_seconds.load(Ordering::Relaxed));
        self.start.elapsed().saturating_sub(last) < MISSED_AFTER
    }
}

impl Timer {
    pub(super) fn new() -> Self {
        let mut timer = Self::on_runtime_clock();
        if let Ok(bell) = Bell::kernel() {
            timer.bell = bell;
        }
        timer
    }

    /// Needs no descriptor, and follows a paused clock.
    pub(super) fn on_runtime_clock() -> Self {
        let start = Instant::now();
        Self {
            bell: Bell::Runtime(Box::pin(sleep_until(start))),
            rings_at: start,
            next_poll: start,
            pulse: Pulse {
                start,
                last_beat_seconds: Arc::default(),
            },
        }
    }

    pub(super) fn pulse(&self) -> Pulse {
        self.pulse.clone()
    }

    /// Says when the bus will want waking anyway.
    pub(super) fn expect_poll(&mut self, at: Instant) {
        self.next_poll = at;
    }

    pub(super) async fn sleep(&mut self, duration: Duration) {
        self.before(Instant::now() + duration, pending::<()>())
            .await;
    }

    /// The future's output, or `None` at the deadline. The future is polled at least once.
    pub(super) async fn before<F: Future>(
        &mut self,
        deadline: Instant,
        future: F,
    ) -> Option<F::Output> {
        let mut future = pin!(future);
        poll_fn(|context| match future.as_mut().poll(context) {
            Poll::Ready(output) => Poll::Ready(Some(output)),
            Poll::Pending => self.poll_until(deadline, context).map(|()| None),
        })
        .await
    }

    fn poll_until(&mut self, deadline: Instant, context: &mut Context<'_>) -> Poll<()> {
        loop {
            let now = Instant::now();
            let seconds = (now - self.pulse.start).as_secs();
            self.pulse
                .last_beat_seconds
                .store(seconds, Ordering::Relaxed);
            if now >= deadline {
                return Poll::Ready(());
            }
            if self.rings_at <= now || self.rings_at > deadline {
                self.rings_at = deadline.min(now + BEAT);
                if self.next_poll > now {
                    self.rings_at = self.rings_at.min(self.next_poll);
                }
                self.bell.arm(self.rings_at, now);
            }
            ready!(self.bell.poll(context));
        }
    }
}

impl Bell {
    #[expect(unsafe_code, reason = "tokio has no safe way to wait on a timerfd")]
    fn kernel() -> io::Result<Self> {
        let flags = TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC;
        let timer = timerfd_create(TimerfdClockId::Monotonic, flags)?;
        // SAFETY: an `OwnedFd` stays open and unchanged for as long as the `AsyncFd` owns it.
        let timer = unsafe { AsyncFd::register_with_interest(timer, Interest::READABLE) }?;
        Ok(Self::Kernel(timer))
    }

    /// `at` is after `now`: a wait of zero would disarm a timerfd.
    fn arm(&mut self, at: Instant, now: Instant) {
        let set = |timer: &AsyncFd<OwnedFd>| {
            let once = Itimerspec {
                it_interval: Timespec::default(),
                it_value: (at - now).try_into().ok()?,
            };
            timerfd_settime(timer, TimerfdTimerFlags::empty(), &once).ok()
        };
        match self {
            Self::Kernel(timer) if set(timer).is_some() => {}
            Self::Kernel(_) => *self = Self::Runtime(Box::pin(sleep_until(at))),
            Self::Runtime(sleep) => sleep.as_mut().reset(at),
        }
    }

    /// May also be ready for an earlier ring.
    fn poll(&mut self, context: &mut Context<'_>) -> Poll<()> {
        match self {
            // Arming empties the descriptor, so it is never read.
            Self::Kernel(timer) => match ready!(timer.poll_read_ready(context)) {
                Ok(mut readiness) => {
                    readiness.clear_ready();
                    Poll::Ready(())
                }
                Err(_runtime_has_ended) => Poll::Pending,
            },
            Self::Runtime(sleep) => sleep.as_mut().poll(context),
        }
    }
}
