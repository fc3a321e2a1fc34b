//! Answers Modbus requests from simulated meters.

use std::{
    collections::BTreeMap,
    future::{Ready, ready},
    sync::OnceLock,
    time::Instant,
};

use tokio_modbus::{ExceptionCode, Request, Response, SlaveRequest, server::Service};

use super::{Fault, FaultKind, Instrument, fault::Faults};
use crate::modbus::registers::{self, Function, Read, RegisterMap};

/// Modbus Application Protocol V1.1b3, section 6.3.
const MAX_REGISTERS: u16 = 125;

#[derive(Debug)]
pub(crate) struct Unit {
    pub instrument: Instrument,
    pub map: RegisterMap,
}

/// The meters on one link, by unit id.
#[derive(Debug)]
pub(crate) struct Plant {
    units: BTreeMap<u8, Unit>,
    faults: Faults,
    started: OnceLock<Instant>,
}

impl Plant {
    pub(crate) fn new(units: BTreeMap<u8, Unit>, faults: Vec<Fault>, seed: u64) -> Self {
        Self {
            units,
            faults: Faults::new(faults, seed),
            started: OnceLock::new(),
        }
    }

    /// Since the first request, so that a daemon started later still sees the beginning.
    pub(crate) fn seconds(&self) -> f64 {
        let started = self.started.get();
        started.map_or(0.0, |started| started.elapsed().as_secs_f64())
    }

    pub(super) fn suffers(&self, fault: FaultKind) -> bool {
        self.faults.strikes(fault, self.seconds())
    }

    fn read(
        &self,
        unit: &Unit,
        function: Function,
        address: u16,
        count: u16,
    ) -> Result<Vec<u16>, ExceptionCode> {
        if !(1..=MAX_REGISTERS).contains(&count) {
            return Err(ExceptionCode::IllegalDataValue);
        }
        if self.suffers(FaultKind::Busy) {
            return Err(ExceptionCode::ServerDeviceBusy);
        }
        let mut image = registers::image(&unit.map, &unit.instrument.sample(self.seconds()));
        if self.suffers(FaultKind::MeterFault) {
            image.report_fault(&unit.map);
        }
        let words = image.read(Read::new(function, address, count));
        match words {
            // 32-bit registers fill a reply twice as fast.
            Some(words) if words.len() > MAX_REGISTERS.into() => {
                Err(ExceptionCode::IllegalDataValue)
            }
            words => words.ok_or(ExceptionCode::IllegalDataAddress),
        }
    }

    fn answer(&self, unit_id: u8, request: &Request) -> Result<Option<Response>, ExceptionCode> {
        self.started.get_or_init(Instant::now);
        let Some(unit) = self.units.get(&unit_id) else {
            return Ok(None);
        };
        if self.suffers(FaultKind::Outage) || self.suffers(FaultKind::Silence) {
            return Ok(None);
        }
        Ok(Some(match *request {
            Request::ReadHoldingRegisters(address, count) => Response::ReadHoldingRegisters(
                self.read(unit, Function::Holding, address, count)?,
            ),
            Request::ReadInputRegisters(address, count) => {
                Response::ReadInputRegisters(self.read(unit, Function::Input, address, count)?)
            }
            _ => return Err(ExceptionCode::IllegalFunction),
        }))
    }
}

impl Service for Plant {
    type Request = SlaveRequest<'static>;
    type Response = Option<Response>;
    type Exception = ExceptionCode;
    type Future = Ready<Result<Self::Response, ExceptionCode>>;

    fn call(&self, SlaveRequest { slave, request }: Self::Request) -> Self::Future {
        ready(self.answer(slave, &request))
    }
}
