//! The options file of `allocate`: what money can buy. `declare` has the notation.

use super::declare::{Declared, Field, RowClass, read_row, set_field};
use super::types::{FieldType, Kind, complain, inside};
use super::value::{Id, Value};
use crate::check::{AMOUNT, Bounds, SHARE};
use crate::error::Problem;

choices! {
    MeasureKind {
        #[default] Sectionalizer "sectionalizer", RemoteSectionalizer "remote_sectionalizer", Fuse "fuse",
        Recloser "recloser", Automate "automate", Tie "tie", Retype "retype"
    }
}

rows! {
    /// One kind of measure at one price. It may be taken at any number of places, but for a `tie`, which names its own.
    MeasureOption {
        /// A new device at a branch's upstream end; telecontrol for a switch or tie; a new tie; or another type for a
        /// branch
        kind: MeasureKind;
        /// Of one measure, a year
        cost: Option<f64>, else "needed without `cost_per_km`";
        /// For `retype` and `tie`: a further yearly cost for each km
        cost_per_km: Option<f64>, or 0.0;
        /// Only these branches; for `automate`, these switches. A fuse or recloser may be named where a switch is.
        allowed: Option<Vec<Id>>, else "all";
        /// Never these
        forbidden: Vec<Id> = Vec::new();
        /// The switching time of the new or automated switch
        switch_h: Option<f64>, else "from `settings`";
        /// For `fuse` and `recloser`: the chance that it clears a fault
        success: Option<f64>, in SHARE, else "1";
        /// For `recloser`: true lets it trip before the fuses below it blow
        fuse_saving: bool = false;
        /// A name in the feeder's `types`: for `retype` the new one, for `tie` that of its line
        type_name as "type": Option<Id>, else "needed for `retype`";
        /// For `retype`: only branches of this type
        from_type: Option<Id>, else "any that has a length";
        /// For `tie`: the name of its branch and of its switch. Ties of one name exclude each other.
        id: Option<Id>, else "made of its ends";
        /// For `tie`: the node that its line is live from
        from: Option<Id>, else "needed for `tie`";
        /// For `tie`: the node where it is open
        to: Option<Id>, else "needed for `tie`";
        /// For `tie`: the length of its line
        length_km: Option<f64>, else "0";
        /// For `tie`: the most peak demand that it takes over
        capacity_kw: Option<f64>, else "unlimited";
        /// For `tie`: true if it has telecontrol
        remote: bool = false;
    }

    /// The options file of `allocate`.
    MeasureOptions {
        /// What can be bought
        options: Vec<MeasureOption>;
        /// No new fuse or recloser may put more breakers and fuses than this in series, those that exist included
        most_in_series: Option<u64>, in Bounds(1.0, 1e6), else "unlimited";
    }
}
