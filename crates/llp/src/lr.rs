//! LR parsing behind the driver's `HostParser`.

use crate::driver::{Devices, HostParser};
use crate::{Emit, Error};

pub(crate) fn parser(
    _: &Devices,
    _: Emit,
    _is_text: bool,
) -> Result<Box<dyn HostParser + '_>, Error> {
    Err(Error::Usage("LR parsing is not connected to the driver yet".into()))
}
