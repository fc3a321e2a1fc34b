//! Properties of the read planner.

use proptest::{collection::vec, prelude::*, sample::select};

use super::*;
use crate::{
    modbus::registers::plan::{Item, Limits},
    testing::seeded,
};

/// Close together, overlapping at times, and at either end of the address space.
fn items() -> impl Strategy<Value = Vec<Item>> {
    let item = (
        select(vec![Function::Holding, Function::Input]),
        prop_oneof![0..150_u16, 65_500..=u16::MAX],
        select(vec![1_u16, 2, 4]),
        any::<bool>(),
    );
    let item = item.prop_map(|(function, address, count, required)| Item {
        read: Read::new(function, address.min(u16::MAX - (count - 1)), count),
        name: "item",
        required,
    });
    vec(item, 1..24)
}

fn limits() -> impl Strategy<Value = Limits> {
    let sizes = prop_oneof![0..20_u16, Just(125)];
    (sizes, prop_oneof![0..12_u16, Just(125)]).prop_map(|(max_registers, max_gap)| Limits {
        max_registers,
        max_gap,
    })
}

fn reads(plan: &Plan) -> Vec<Read> {
    (0..).map_while(|index| plan.read(index)).collect()
}

fn addresses(read: Read) -> impl Iterator<Item = u16> {
    (read.address..=u16::MAX).take(read.count.into())
}

/// What a meter holds there: no two registers are alike.
fn words(read: Read) -> Vec<u16> {
    let word = |address: u16| address.wrapping_add(1000 * read.function as u16);
    addresses(read).map(word).collect()
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn each_value_comes_whole_from_one_read(items in items(), limits in limits()) {
        let mut plan = Plan::new(items.clone(), limits);
        for (index, read) in reads(&plan).into_iter().enumerate() {
            plan.store(index, words(read));
        }
        for item in items {
            prop_assert_eq!(plan.words(item.read), Some(&words(item.read)[..]));
        }
    }

    #[test]
    fn reads_keep_the_meters_limits(items in items(), limits in limits()) {
        for read in reads(&Plan::new(items.clone(), limits)) {
            // A value longer than the limit is still not cut.
            let is_one_value = items.iter().any(|item| item.read == read);
            prop_assert!(read.count <= limits.max_registers || is_one_value);
            prop_assert!(read.end() <= 65_536);
            let is_wanted = |address| {
                let register = Read::new(read.function, address, 1);
                items.iter().any(|item| item.read.overlaps(register))
            };
            let wanted: Vec<_> = addresses(read).map(is_wanted).collect();
            prop_assert!(wanted[0] && wanted[wanted.len() - 1]);
            let mut gaps = wanted.split(|wanted| *wanted);
            prop_assert!(gaps.all(|gap| gap.len() <= limits.max_gap.into()));
        }
    }

    #[test]
    fn no_two_reads_could_have_been_one(mut items in items(), limits in limits()) {
        // As in a checked map, values do not overlap.
        items.sort_by_key(|item| item.read);
        items.dedup_by(|next, item| next.read.overlaps(item.read));
        let mut reads = reads(&Plan::new(items, limits));
        reads.sort();
        for pair in reads.windows(2).filter(|pair| pair[0].function == pair[1].function) {
            let gap = u32::from(pair[1].address) - pair[0].end();
            let joined = pair[1].end() - u32::from(pair[0].address);
            prop_assert!(gap > limits.max_gap.into() || joined > limits.max_registers.into());
        }
    }

    #[test]
    fn refusals_end_and_cost_only_the_values_that_the_meter_lacks(
        items in items(),
        limits in limits(),
        missing in vec(0..150_u16, 0..12),
        longest in 4..30_u16,
    ) {
        let is_refused = |read: Read| {
            read.count > longest || addresses(read).any(|address| missing.contains(&address))
        };
        let (mut plan, mut index) = (Plan::new(items.clone(), limits), 0);
        for _ in 0..4 * items.len() {
            let Some(read) = plan.read(index) else { break };
            if !is_refused(read) {
                plan.store(index, words(read));
                index += 1;
            } else if let Fallback::Required(_) = plan.refuse(index) {
                prop_assert!(items.iter().any(|item| item.required && item.read == read));
                return Ok(());
            }
        }
        prop_assert_eq!(plan.read(index), None);
        for item in items {
            prop_assert!(!(item.required && is_refused(item.read)));
            let expected = (!is_refused(item.read)).then(|| words(item.read));
            prop_assert_eq!(plan.words(item.read), expected.as_deref());
        }
    }
}
