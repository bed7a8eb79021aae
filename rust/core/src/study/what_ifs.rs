//! Many independent transactions, each taken back after it is read.

use super::state::Study;
use crate::indices::assessment::Assessment;
use crate::indices::system::Indices;
use crate::islands::Islanding;
use crate::network::{Edit, Table};
use crate::restoration::Figures;
use crate::{Control, Error, Result, threads};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

#[derive(Clone, Debug)]
pub struct WhatIf {
    pub system: Indices,
    /// Of the loads that were asked for; `None` where the what-if removes one.
    pub loads: Vec<Option<Figures>>,
}

pub(super) fn assess_many(
    study: &Study,
    what_ifs: &[Vec<Edit>],
    loads: &[String],
    mode: Islanding,
    control: &Control,
) -> Result<Vec<Result<WhatIf>>> {
    loads.iter().try_for_each(|load| study.compiled.store.require(Table::Load, load).map(drop))?;
    map_what_ifs(study, what_ifs, mode, control, |study, assessment| {
        let figures = |load: &String| {
            let (number, index) = study.compiled.locate_load(load).ok()?;
            Some(study.result(number, mode, control).ok()?.load(index))
        };
        Ok(WhatIf { system: assessment.system, loads: loads.iter().map(figures).collect() })
    })
}

pub(crate) fn map_what_ifs<R: Send>(
    study: &Study,
    what_ifs: &[Vec<Edit>],
    mode: Islanding,
    control: &Control,
    read: impl Fn(&Study, &Assessment) -> Result<R> + Sync,
) -> Result<Vec<Result<R>>> {
    let quiet = control.quiet();
    control.expect(what_ifs.len());
    // Every what-if starts from these results. If they cannot be had, the what-ifs may still be sound.
    if let Err(Error::Cancelled) = study.assess(mode, &quiet) {
        return Err(Error::Cancelled);
    }
    let next = AtomicUsize::new(0);
    let by_thread = threads::map(&vec![(); threads::count().min(what_ifs.len())], |()| {
        let (mut copy, mut results) = (None, Vec::new());
        while let (index, Ok(())) = (next.fetch_add(1, Relaxed), control.check()) {
            let Some(edits) = what_ifs.get(index) else { break };
            let copy: &mut Study = copy.get_or_insert_with(|| study.clone());
            results.push((
                index,
                copy.what_if(edits.clone(), |study| read(study, &study.assess(mode, &quiet)?)),
            ));
            control.advance(1);
        }
        results
    });
    control.check()?;
    let mut results: Vec<_> = by_thread.into_iter().flatten().collect();
    results.sort_by_key(|entry| entry.0);
    Ok(results.into_iter().map(|entry| entry.1).collect())
}
