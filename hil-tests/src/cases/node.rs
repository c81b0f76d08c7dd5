//! The card on a bus with other nodes and with errors.

use batt_harness::prelude::*;
use batt_harness::{Nmt, NodeState};

use super::pace::within;

/// The state in the newest heartbeat, once there has been time for a change to show.
async fn state_after(bench: &mut Bench, sent: Mark) -> Outcome<Option<NodeState>> {
    bench.wait(bench.figure_time("CAN-2.state_patience")?).await?;
    bench.longest_silence(sent).await?;
    Ok(bench.heartbeats(sent)?.last().map(|beat| beat.state))
}

/// It leaves another node's commands alone, and obeys those for every node.
pub(super) async fn addressing(bench: &mut Bench) -> Outcome {
    let began = bench.mark().await?;
    state_after(bench, began).await?;
    let (own, heard) = (bench.node_id(), bench.nodes_heard(began)?);
    // Cards take ids in fours, so this is no card's.
    let other = own ^ 1;
    bench.step(format!("Sent NMT stop to node {other}"));
    let sent = bench.nmt_to(other, Nmt::Stop).await?;
    let is_running = state_after(bench, sent).await? == Some(NodeState::Operational);
    bench.check("other_nodes_command.ignored", Reading::yes_no(is_running), "CAN-2.obeys")?;
    if heard.iter().any(|&(node, _)| node != own) {
        bench.note("other nodes are on the bus, so no NMT command was sent to all");
        return Ok(());
    }

    bench.step("Stopped the node, and sent NMT start to every node");
    let sent = bench.nmt(Nmt::Stop).await?;
    let has_stopped = state_after(bench, sent).await? == Some(NodeState::Stopped);
    let sent = bench.nmt_to(0, Nmt::Start).await?;
    let has_started =
        has_stopped && state_after(bench, sent).await? == Some(NodeState::Operational);
    bench.check("broadcast.obeyed", Reading::yes_no(has_started), "CAN-2.obeys").map(drop)
}

/// With its transceiver silenced, each bit that the controller sends is an error, and it goes bus-off.
pub(super) async fn bus_off(bench: &mut Bench) -> Outcome {
    bench.await_telemetry().await?;
    for round in ["first", "second"] {
        bench.step("Silenced the card's CAN transceiver for two heartbeats, and let it go");
        bench.drive(ControlPin::CanSilent, true).await?;
        bench.wait((bench.limit_max::<Seconds>("CAN-1.period")? * 2.0).into()).await?;
        let freed = bench.drive(ControlPin::CanSilent, false).await?;
        // The first frame may be one that was waiting all along.
        let beats_again = async |bench: &mut Bench| Ok(bench.heartbeats(freed)?.len() > 3);
        let is_back =
            within(bench, 2 * bench.figure_time("CAN-1.heartbeat_patience")?, beats_again).await?;
        let name = format!("bus_off.back_after_{round}");
        if !bench.check(name, Reading::yes_no(is_back), "CAN-1.recovers")? {
            break;
        }
    }
    Ok(())
}
