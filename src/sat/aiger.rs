//! A [`System`] as a circuit in binary AIGER (Biere, *The AIGER And-Inverter Graph Format*, 2007).
//!
//! All latches start at zero. The first step loads the free variables from inputs. In each later step, the inputs
//! spell the number of an action, which happens if its guard holds. The one output is true if it is fatal.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Circuit, Lit, System};
use crate::text::escape::harmless;

struct Machine {
    circuit: Circuit,
    inputs: Vec<(Lit, String)>,
    /// With their next values.
    latches: Vec<(Lit, String, Lit)>,
    output: Lit,
}

impl Machine {
    fn of(system: &System) -> Self {
        let mut circuit = system.circuit.clone();
        let started = circuit.variable();
        let width = system.actions.len().next_power_of_two().ilog2();
        let mut inputs = (0..width).map(|bit| (circuit.variable(), format!("event bit {bit}"))).collect_vec();
        let (mut fatal, mut writes) = (Vec::new(), FxHashMap::<Lit, Vec<(Lit, Lit)>>::default());
        for (number, action) in system.actions.iter().enumerate() {
            let bits = inputs.iter().enumerate().map(|(at, (bit, _))| bit.negated_if(number >> at & 1 == 0));
            let chosen = bits.fold(started, |so_far, bit| circuit.all([so_far, bit]));
            let happens = circuit.all([chosen, action.guard]);
            fatal.extend(action.is_fatal.then_some(happens));
            action
                .effects
                .iter()
                .for_each(|(&it, &value)| writes.entry(it).or_default().push((happens, value)));
        }
        let mut latches = vec![(started, "started".into(), Lit::TRUE)];
        for (variable, name) in &system.variables {
            let writes = writes.remove(variable).unwrap_or_default();
            let mut ways = writes.iter().map(|&(happens, value)| circuit.all([happens, value])).collect_vec();
            ways.push(circuit.all(writes.iter().map(|&(happens, _)| !happens).chain([*variable])));
            if system.free.contains(variable) {
                let first = circuit.variable();
                inputs.push((first, format!("at first {name}")));
                ways.push(circuit.all([!started, first]));
            }
            latches.push((*variable, name.clone(), circuit.any(ways)));
        }
        let output = circuit.any(fatal);
        Self { circuit, inputs, latches, output }
    }
}

/// `comment` ends the file.
pub fn write(system: &System, output_name: &str, comment: &str) -> Vec<u8> {
    let Machine { circuit, inputs, latches, output } = Machine::of(system);
    let mut numbers = vec![0; circuit.size()];
    let leaves = inputs.iter().map(|input| input.0).chain(latches.iter().map(|latch| latch.0));
    leaves.zip(1..).for_each(|(leaf, count)| numbers[leaf.node()] = 2 * count);
    let number = |numbers: &[usize], lit: Lit| numbers[lit.node()] + usize::from(lit.is_negated());
    let (leaves, mut gates, mut encoded) = (inputs.len() + latches.len(), 0, Vec::new());
    for gate in circuit.cone(latches.iter().map(|latch| latch.2).chain([output])) {
        let joined =
            circuit.inputs(gate).iter().map(|&input| number(&numbers, input)).reduce(|left, right| {
                gates += 1;
                let own = 2 * (leaves + gates);
                for mut delta in [own - left.max(right), left.abs_diff(right)] {
                    while delta >= 0x80 {
                        encoded.push(delta as u8 | 0x80);
                        delta >>= 7;
                    }
                    encoded.push(delta as u8);
                }
                own
            });
        numbers[gate.node()] = joined.unwrap_or(numbers[gate.node()]);
    }
    let roots =
        latches.iter().map(|latch| latch.2).chain([output]).map(|root| number(&numbers, root)).join("\n");
    let head = format!("aig {} {} {} 1 {gates}\n{roots}\n", leaves + gates, inputs.len(), latches.len());
    let input_names = inputs.iter().enumerate().map(|(at, it)| format!("i{at} {}\n", harmless(&it.1)));
    let latch_names = latches.iter().enumerate().map(|(at, it)| format!("l{at} {}\n", harmless(&it.1)));
    let tail = format!("{}o0 {output_name}\nc\n{comment}", input_names.chain(latch_names).join(""));
    [head.into_bytes(), encoded, tail.into_bytes()].concat()
}
