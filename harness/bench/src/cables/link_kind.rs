//! Asking the kernel which driver is behind a network interface.

use neli::attr::Attribute;
use neli::consts::nl::NlmF;
use neli::consts::rtnl::{Ifla, IflaInfo, RtAddrFamily, Rtm};
use neli::consts::socket::NlFamily;
use neli::nl::{NlPayload, NlmsghdrBuilder};
use neli::rtnl::{Ifinfomsg, IfinfomsgBuilder};
use neli::socket::synchronous::NlSocketHandle;
use neli::utils::Groups;

/// Whether no wire is behind an interface. Having no CAN state does not show that, because slcan had
/// none before Linux 6.0. One that cannot be asked is taken to be virtual.
pub(super) fn is_virtual(index: u32) -> bool {
    ask(index).unwrap_or(true)
}

fn ask(index: u32) -> Option<bool> {
    let socket = NlSocketHandle::connect(NlFamily::Route, None, Groups::empty()).ok()?;
    let link = IfinfomsgBuilder::default().ifi_family(RtAddrFamily::Unspecified);
    let link = link.ifi_index(index.try_into().ok()?).build().ok()?;
    let request = NlmsghdrBuilder::default().nl_type(Rtm::Getlink).nl_flags(NlmF::REQUEST);
    socket.send(&request.nl_payload(NlPayload::Payload(link)).build().ok()?).ok()?;
    let reply = socket.recv::<Rtm, Ifinfomsg>().ok()?.0.next()?.ok()?;
    let attributes = reply.get_payload()?.rtattrs().get_attr_handle();
    let Some(info) = attributes.get_attribute(Ifla::Linkinfo) else { return Some(false) };
    let info = info.get_attr_handle::<IflaInfo>().ok()?;
    let kind = info.get_attribute(IflaInfo::Kind).map(|kind| kind.payload().as_ref());
    Some(matches!(kind, Some(b"vcan\0" | b"vxcan\0")))
}
