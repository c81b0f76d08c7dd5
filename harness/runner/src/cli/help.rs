//! The examples at the end of each `--help`.

pub const MAIN: &str = "\
Examples:
  batt-hil run                                the whole suite, on the twin
  batt-hil run --firmware app.elf             on your firmware
  batt-hil run --rig rig.toml --out results   on real cards
  batt-hil run --device ustar                 another battery system
  batt-hil report results -o report.html      the report for a review
  batt-hil check beacons.log                  judge a log, with no rig

Exit codes: 0 passed, 1 the card failed or was inconclusive, 2 bad usage or input,
3 bench error, 4 no test ran, 128+n ended by signal n.";

pub const RUN: &str = "\
Examples:
  batt-hil run heater:: --firmware app.elf    one family, on your firmware
  batt-hil run --rig rig.toml --out results   on real cards
  batt-hil run --set pack1.cell2.vcu=4.137V   on a twin with one part out of limits
  batt-hil run --fault moarpwr-late           on a twin with a defect
  batt-hil run soak --soak --days 7           a week of orbits
  batt-hil run --device coms                  another battery system

Exit codes: 0 passed, 1 the card failed or was inconclusive, 2 bad usage or input,
3 bench error, 4 no test ran, 128+n ended by signal n.";

pub const LIST: &str = "\
Examples:
  batt-hil list --rig rig.toml        what a rig would skip
  batt-hil list --equipment starter   the same, before you have the rig
  batt-hil list heater:: --limits     the limits, and their sources";

pub const FLASH: &str = "\
Examples:
  batt-hil flash app.elf --rig rig.toml --card BAT-001   one card of a rig";

pub const DOCTOR: &str = "\
Examples:
  batt-hil doctor --write-rig rig.toml        draft a rig file
  batt-hil doctor --equipment instruments     print a draft of another kind
  batt-hil doctor --rig rig.toml              check it
  batt-hil doctor --rig rig.toml --loopback   test its fixture alone, on the plug";

pub const CALIBRATE: &str = "\
Examples:
  batt-hil calibrate --rig rig.toml                                              type each reading
  batt-hil calibrate --rig rig.toml --meter keysight-34461a --address dmm:5025   with a SCPI meter";

pub const HISTORY: &str = "\
Examples:
  batt-hil history --rig rig.toml --save page.bin   a card's page, and a copy
  batt-hil history page.bin                         a dump";

pub const DECODE: &str = "\
Examples:
  batt-hil decode beacons.log > values.csv          every value, as CSV
  batt-hil decode can.log --node 4 --format jsonl   one card, as JSON";

pub const CHECK: &str = "\
Examples:
  batt-hil check bus.blf --out checked         judge a CAN log, and keep the record
  batt-hil check pass.kiss --od mission.xtce   the beacons of a new mission";

pub const REPORT: &str = "\
Examples:
  batt-hil report results -o report.html         for a review
  batt-hil report results soak --require-ready   two runs together, for CI
  batt-hil report qual fm1 before after --flight-card FM-1 -o fm1.html
                                                 one flight card, with its stages of acceptance";

pub const TREND: &str = "\
Examples:
  batt-hil trend results                             what has drifted, and which card is odd
  batt-hil trend lot-7 -o trend.html --csv all.csv   every run under lot-7, plotted and as a table";

pub const DIFF: &str = "\
Examples:
  batt-hil diff monday tuesday   what changed";

pub const TWIN: &str = "\
Examples:
  batt-hil twin --can vcan0 --write-rig twin.toml        the card
  batt-hil twin --device beu8635 --write-rig twin.toml   another battery system
  batt-hil twin --loopback --write-rig twin.toml         the fixture on its loop-back plug";

pub const FAULTS: &str = "\
Examples:
  batt-hil faults                            the catalogue
  batt-hil faults --run                      prove that each is caught
  batt-hil faults --run HEAT-4 --all-tests   one requirement's, against the whole suite";

pub const LEARN: &str = "\
Examples:
  batt-hil learn --write-nv                                             a rehearsal on the twin
  batt-hil learn --rig rig.toml --write-nv                              with the rig's own source and load
  batt-hil learn --rig rig.toml --supply psu:5025 --load /dev/ttyUSB0   with SCPI instruments
  batt-hil learn --rig rig.toml --supply psu:5025#2 --load load:5025    on the supply's channel 2";

pub const ACCEPT: &str = "\
Examples:
  batt-hil accept --stage baseline --out first                      a rehearsal on the twin
  batt-hil accept --stage shaken --baseline first --out second      its next stage
  batt-hil accept --rig rig.toml --stage baseline --entries f1.txt  a real card

Exit codes: 0 accepted, 1 a limit was missed or could not be resolved, 2 bad usage or input,
3 bench error, 4 the bench cannot do it, 128+n ended by signal n.";

pub const CORRELATE: &str = "\
Examples:
  batt-hil correlate                                 a rehearsal on the twin
  batt-hil correlate --rig rig.toml --out card.txt   a real card
  batt-hil run --set @card.txt                       the suite, on a twin like that card

Exit codes: 0 all that was read is in the twin's ranges, 1 something is not or the card failed,
2 bad usage or input, 3 bench error, 4 nothing could be read, 128+n ended by signal n.";

pub const COMPLETIONS: &str = "\
Examples:
  batt-hil completions bash > ~/.local/share/bash-completion/completions/batt-hil
  batt-hil completions fish > ~/.config/fish/completions/batt-hil.fish";

pub const LIMITS: &str = "\
Examples:
  batt-hil limits > lot-7.toml          then edit it, and: batt-hil run --limits-file lot-7.toml
  batt-hil limits check > flight.toml   the rules for a log";
