use std::time::Duration;

use super::seeded::seeded;
use crate::Frame;
use crate::canopen::{Monitor, NodeState, SdoAbort, SdoError, Step, Transfer};

use proptest::prelude::*;

fn bytes(hex: u64) -> [u8; 8] {
    hex.to_be_bytes()
}

#[test]
fn an_upload_passes_over_replies_to_other_requests() {
    let (mut transfer, request) = Transfer::begin(0x4001, 0x13, None);
    assert_eq!(request, bytes(0x4001_4013_0000_0000));
    for stale in
        [0x4F00_4013_1900_0000, 0x6001_4013_0000_0000, 0x8000_4013_0000_0206, 0x0101_4013_0000_0000]
    {
        assert_eq!(transfer.take(bytes(stale)), Step::Stale);
    }
    assert_eq!(transfer.take(bytes(0x4F01_4013_FAEE_EEEE)), Step::Done(Ok(vec![0xFA])));
}

#[test]
fn a_segmented_download_toggles_and_marks_its_end() {
    let (mut transfer, request) = Transfer::begin(0x2000, 1, Some(b"123456789"));
    assert_eq!(request, bytes(0x2100_2001_0900_0000));
    assert_eq!(transfer.take(bytes(0x6000_2001_0000_0000)), Step::Send(*b"\x001234567"));
    assert_eq!(transfer.take(bytes(0x20 << 56)), Step::Send(*b"\x1B89\0\0\0\0\0"));
    assert_eq!(transfer.take(bytes(0x30 << 56)), Step::Done(Ok(vec![])));
}

#[test]
fn a_segmented_upload_that_goes_wrong_gives_no_value() {
    for (segment, expected) in [
        (0x10 << 56, SdoError::Protocol("a segment with the wrong toggle bit")),
        (0x01 << 56, SdoError::Protocol("a length other than the one announced")),
        (0x0E << 56, SdoError::Protocol("an empty segment before the last")),
        (0x8000_0000_0000_0305, SdoError::Aborted(SdoAbort(0x0503_0000))),
    ] {
        let (mut transfer, _) = Transfer::begin(0x3002, 1, None);
        assert_eq!(transfer.take(bytes(0x4102_3001_0A00_0000)), Step::Send(bytes(0x60 << 56)));
        assert_eq!(transfer.take(bytes(segment)), Step::Done(Err(expected)));
    }
}

#[test]
fn only_this_nodes_well_formed_frames_count() {
    let mut monitor = Monitor::new(4);
    let beat = Frame::new(0x704, &[5]);
    let others = [
        Frame::new(0x705, &[5]),
        Frame::new(0x704, &[9]),
        Frame::new(0x704, &[5, 0]),
        beat.flagged(true, false),
        beat.flagged(false, true),
    ];
    let tpdos = [0x184, 0x484, 0x185, 0x286, 0x386, 0x188].map(|id| Frame::new(id, &[1]));
    [beat]
        .into_iter()
        .chain(others)
        .chain(tpdos)
        .for_each(|frame| monitor.receive(Duration::ZERO, frame));
    assert_eq!(
        monitor.heartbeats.since(Duration::ZERO).unwrap().map(|b| b.state).collect::<Vec<_>>(),
        [NodeState::Operational]
    );
    assert_eq!(
        monitor.tpdos.since(Duration::ZERO).unwrap().map(|t| t.number).collect::<Vec<_>>(),
        [0, 3, 4, 9]
    );
    let nodes = monitor.all_nodes.since(Duration::ZERO).unwrap().map(|(node, _)| *node);
    assert_eq!(nodes.collect::<Vec<_>>(), [4, 5]);
}

#[test]
fn a_span_that_has_been_partly_forgotten_is_refused() {
    let mut monitor = Monitor::new(4);
    (0..5_000)
        .for_each(|second| monitor.receive(Duration::from_secs(second), Frame::new(0x704, &[5])));
    assert!(monitor.heartbeats.since(Duration::ZERO).is_err());
    assert_eq!(monitor.heartbeats.since(Duration::from_secs(4_000)).unwrap().count(), 1_000);
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn any_replies_end_a_transfer_or_keep_it_in_step(write: Option<Vec<u8>>, replies: Vec<(u8, bool, [u8; 4])>) {
        let (mut transfer, _) = Transfer::begin(0x2000, 1, write.as_deref());
        for (command, ours, [a, b, c, d]) in replies {
            match transfer.take([command, 0, 0x20, ours.into(), a, b, c, d]) {
                Step::Send(request) => prop_assert_eq!(request[0] >> 5, if write.is_some() { 0 } else { 3 }),
                Step::Done(result) => {
                    prop_assert!(write.is_none() || result.unwrap_or_default().is_empty());
                    break;
                }
                Step::Stale => {}
            }
        }
    }
}
