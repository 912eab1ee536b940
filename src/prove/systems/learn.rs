//! Finds a short lemma that all sample configurations satisfy and one other does not (a separator: Koenig, Padon,
//! Immerman and Aiken, 2020).
//!
//! A lemma says that a *cube*, a conjunction of features and negated features, holds of no values. Take some values of
//! the configuration to be excluded, and the truth of every feature of them: their *type*. A part of that is a cube that
//! will do if, for the type of all values of all samples, it has a literal on which the two differ. So it is a hitting
//! set. The types of the samples are collected only as cubes turn out to fit them.

use std::cell::OnceCell;

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::evaluate::Scope;
use super::features::{Feature, SHORTEST, VARIABLE};
use super::world::{Model, Value, World};
use crate::budget::{Stop, Work, unless_given_up};
use crate::spec::{Argument, Builder, Comparison, Formula, Number, Property, RelationId};

/// For one lemma, in types and values looked at.
const WORK: u64 = 60_000_000;
/// What a literal adds to its length if it has a relation that is not among those `used`.
const NEW_RELATION: usize = 2;
/// Of the table of one feature in one sample.
const MAX_TABLE: usize = 200_000;

/// The most variables of a lemma, and the most that the [lengths](Feature::length) of its literals add up to.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub variables: usize,
    pub length: usize,
    /// No conclusion says that something exists. Such a lemma excludes a configuration for what it has, and not for what
    /// a larger one could add, so there are few to learn.
    pub is_universal: bool,
}

/// One bit for each literal of a [`Signature`].
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Bits(u128, u128);

/// For each variable, the place of its value among those of its kind.
type Tuple = SmallVec<[usize; 6]>;

struct Sample {
    world: World,
    /// The values of each kind.
    values: Vec<Vec<Value>>,
    /// Of which tuples each feature holds.
    tables: Vec<OnceCell<FixedBitSet>>,
}

/// All that can be said of variables of some kinds.
struct Signature {
    kinds: Vec<usize>,
    /// A feature, and the variables that it is applied to.
    literals: Vec<(usize, Tuple)>,
    /// For each variable, the literals that give it a range if they hold.
    guards: Vec<Bits>,
    /// Some of those that occur in the samples.
    types: Vec<Bits>,
}

pub struct Learner<'m> {
    model: &'m Model<'m>,
    features: Vec<Feature>,
    samples: Vec<Sample>,
    signatures: FxHashMap<Vec<usize>, Signature>,
}

impl Bits {
    const WIDTH: usize = 256;

    fn only(at: usize) -> Self {
        if at < 128 { Self(1 << at, 0) } else { Self(0, 1 << (at - 128)) }
    }

    fn of(places: impl Iterator<Item = usize>) -> Self {
        places.fold(Self::default(), |bits, at| bits.or(Self::only(at)))
    }

    fn or(self, other: Self) -> Self {
        Self(self.0 | other.0, self.1 | other.1)
    }

    fn and(self, other: Self) -> Self {
        Self(self.0 & other.0, self.1 & other.1)
    }

    fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0, self.1 & !other.1)
    }

    fn meets(self, other: Self) -> bool {
        (self.0 & other.0) | (self.1 & other.1) != 0
    }

    fn len(self) -> u32 {
        self.0.count_ones() + self.1.count_ones()
    }

    fn places(mut self) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let at =
                if self.0 != 0 { self.0.trailing_zeros() } else { 128 + self.1.trailing_zeros() } as usize;
            (at < Self::WIDTH).then(|| self = self.without(Self::only(at))).map(|()| at)
        })
    }
}

impl<'m> Learner<'m> {
    pub fn new(model: &'m Model<'m>, features: Vec<Feature>) -> Self {
        Self { model, features, samples: Vec::new(), signatures: FxHashMap::default() }
    }

    pub fn add(&mut self, world: &World) {
        let sample = self.sample(world);
        self.samples.push(sample);
    }

    /// Keeps the samples of which this holds.
    pub fn retain(&mut self, stays: impl Fn(&World) -> bool) {
        self.samples.retain(|sample| stays(&sample.world));
        self.signatures.clear();
    }

    fn sample(&self, world: &World) -> Sample {
        let values =
            self.model.kinds.all.iter().map(|kind| world.values(kind.columns.iter().copied())).collect();
        Sample {
            world: world.clone(),
            values,
            tables: self.features.iter().map(|_| OnceCell::new()).collect(),
        }
    }

    /// The shortest lemma within the limits that excludes the world and `is_allowed`, with its cost.
    pub fn exclude(
        &mut self,
        world: &World,
        (limits, used): (Limits, &[RelationId]),
        is_allowed: &dyn Fn(&Property) -> bool,
    ) -> Result<Option<(Property, usize)>, Stop> {
        let lengths = |feature: &Feature| {
            let is_new = feature.body.formula.relations(self.model.spec).iter().any(|it| !used.contains(it));
            let lengths = match limits.is_universal {
                true if feature.is_existential() => [usize::MAX, feature.length_as_premise()],
                true => [feature.length(false), feature.length_as_premise()],
                false => [false, true].map(|truth| feature.length(truth)),
            };
            lengths.map(|length| length.saturating_add(NEW_RELATION * usize::from(is_new)))
        };
        let lengths = self.features.iter().map(lengths).collect_vec();
        let limits = Limits { length: limits.length + NEW_RELATION, ..limits };
        let (excluded, work) = (self.sample(world), &mut Work::new(self.model.task.budget, WORK));
        let values = excluded
            .values
            .iter()
            .enumerate()
            .flat_map(|(kind, values)| (0..values.len()).map(move |at| (kind, at)));
        let (values, shapes) =
            (values.collect_vec(), (0..=limits.variables).cartesian_product(SHORTEST..=limits.length));
        for (variables, length) in shapes.sorted_by_key(|&(variables, length)| VARIABLE * variables + length)
        {
            for chosen in values.iter().copied().combinations(variables) {
                let (kinds, tuple): (Vec<_>, Tuple) = chosen.into_iter().unzip();
                let mut signature = self.signatures.remove(&kinds).unwrap_or_else(|| self.signature(&kinds));
                let found =
                    self.separate(&mut signature, (&excluded, &tuple), (&lengths, length), is_allowed, work);
                self.signatures.insert(kinds, signature);
                match unless_given_up(found)? {
                    Some(None) => {}
                    outcome => return Ok(outcome.flatten()),
                }
            }
        }
        Ok(None)
    }

    fn signature(&self, kinds: &[usize]) -> Signature {
        let mut literals = Vec::new();
        for (at, feature) in self.features.iter().enumerate() {
            let choices =
                feature.kinds.iter().map(|kind| kinds.iter().positions(|it| it == kind).collect_vec());
            let is_equality = matches!(feature.body.formula, Formula::Equal(_, Argument::Variable(_)));
            let is_useful = |it: &Vec<usize>| {
                !((feature.is_irreflexive && it[0] == it[1]) || (is_equality && it[0] > it[1]))
            };
            literals
                .extend(choices.multi_cartesian_product().filter(is_useful).map(|it| (at, Tuple::from(it))));
        }
        // If there are too many, those that say the least of these variables go.
        if literals.len() > Bits::WIDTH {
            literals.sort_by_key(|(at, variables)| {
                (!variables.iter().all_unique(), variables.is_empty(), self.features[*at].cost % 6)
            });
            literals.truncate(Bits::WIDTH);
            literals.sort();
        }
        let guards =
            (0..kinds.len()).map(|variable| {
                Bits::of(literals.iter().positions(|(at, variables)| {
                    self.features[*at].is_guard && variables.contains(&variable)
                }))
            });
        Signature { kinds: kinds.into(), guards: guards.collect(), literals, types: Vec::new() }
    }

    fn separate(
        &mut self,
        signature: &mut Signature,
        (excluded, tuple): (&Sample, &Tuple),
        (lengths, most): (&[[usize; 2]], usize),
        is_allowed: &dyn Fn(&Property) -> bool,
        work: &mut Work,
    ) -> Result<Option<(Property, usize)>, Stop> {
        let own = self.type_of(signature, excluded, tuple);
        let differences = |other: &Bits| own.without(*other).or(other.without(own));
        let mut sets = signature.guards.iter().map(|guard| guard.and(own)).collect_vec();
        sets.extend(signature.types.iter().map(differences));
        sets.push(Bits::of(0..signature.literals.len()));
        work.spend(sets.len() + signature.literals.len())?;
        let lengths = signature
            .literals
            .iter()
            .enumerate()
            .map(|(place, (at, _))| lengths[*at][usize::from(own.meets(Bits::only(place)))]);
        let lengths = lengths.collect_vec();
        let mut refused = Vec::new();
        while let Some(cube) = hitting_set(&sets, Bits::default(), (&lengths, most), &refused, work)? {
            let literals =
                cube.places().map(|at| (&signature.literals[at], own.meets(Bits::only(at)))).collect_vec();
            let mut fitting = None;
            for (at, sample) in self.samples.iter().enumerate() {
                let mut tuple = Tuple::new();
                if self.fits(sample, &signature.kinds, &literals, &mut tuple, work)? {
                    fitting = Some((at, tuple));
                    break;
                }
            }
            let Some((at, tuple)) = fitting else {
                let lemma = self.lemma(&signature.kinds, &literals);
                if is_allowed(&lemma) {
                    let cost = literals.iter().map(|((at, _), _)| 1 + self.features[*at].cost).sum::<usize>();
                    return Ok(Some((lemma, cost + 2 * signature.kinds.len())));
                }
                refused.push(cube);
                continue;
            };
            let found = self.type_of(signature, &self.samples[at], &tuple);
            signature.types.push(found);
            sets.push(differences(&found));
            // A sample that has refuted one cube is likely to refute the next.
            self.samples[at / 4..=at].rotate_right(1);
        }
        Ok(None)
    }

    fn type_of(&self, signature: &Signature, sample: &Sample, tuple: &[usize]) -> Bits {
        Bits::of(signature.literals.iter().positions(|literal| self.holds(sample, literal, tuple)))
    }

    fn holds(&self, sample: &Sample, (feature, variables): &(usize, Tuple), tuple: &[usize]) -> bool {
        let (table, feature) = (&sample.tables[*feature], &self.features[*feature]);
        let mut index = 0;
        for (&kind, &variable) in feature.kinds.iter().zip(variables) {
            index = index * sample.values[kind].len() + tuple[variable];
        }
        table.get_or_init(|| self.table(sample, feature)).contains(index)
    }

    fn table(&self, sample: &Sample, feature: &Feature) -> FixedBitSet {
        let Property { variables, formula, .. } = &feature.body;
        let size =
            feature.kinds.iter().fold(1usize, |size, &kind| size.saturating_mul(sample.values[kind].len()));
        let (atom, least) = match formula {
            _ if size > MAX_TABLE => return FixedBitSet::new(),
            Formula::Fact(atom) => (atom, 1),
            Formula::Compare(Number::Facts(atom), Comparison::Greater, Number::Int(fewer))
                if feature.cost < 5 =>
            {
                (atom, fewer + 1)
            }
            _ => {
                let (view, mut scope): (_, Scope) =
                    (self.model.view(&sample.world), smallvec![None; variables.len()]);
                let holds = |&(mut index): &usize| {
                    for (at, &kind) in feature.kinds.iter().enumerate().rev() {
                        scope[at] = Some(sample.values[kind][index % sample.values[kind].len()]);
                        index /= sample.values[kind].len();
                    }
                    view.holds(formula, variables, &mut scope)
                };
                return (0..size).filter(holds).collect();
            }
        };
        let mut counts = vec![0; size];
        for row in sample.world.tables[atom.relation].iter() {
            let given = row.iter().zip(&atom.arguments).filter(|(_, argument)| **argument != Argument::Any);
            let places = given.zip(&feature.kinds).map(|((value, _), &kind)| (&sample.values[kind], value));
            counts[places.fold(0, |index, (values, value)| {
                index * values.len() + values.partition_point(|it| it < value)
            })] += 1;
        }
        counts.into_iter().positions(|count| count >= least).collect()
    }

    /// Extends the tuple to values of the sample of which the cube holds.
    fn fits(
        &self,
        sample: &Sample,
        kinds: &[usize],
        cube: &[(&(usize, Tuple), bool)],
        tuple: &mut Tuple,
        work: &mut Work,
    ) -> Result<bool, Stop> {
        work.spend(1)?;
        for (literal, truth) in cube {
            let is_due = literal.1.iter().max().map_or(0, |last| last + 1) == tuple.len();
            if is_due && self.holds(sample, literal, tuple) != *truth {
                return Ok(false);
            }
        }
        let Some(&kind) = kinds.get(tuple.len()) else { return Ok(true) };
        for value in 0..sample.values[kind].len() {
            tuple.push(value);
            if self.fits(sample, kinds, cube, tuple, work)? {
                return Ok(true);
            }
            tuple.pop();
        }
        Ok(false)
    }

    /// That the cube holds of no values, as an implication from its guards.
    fn lemma(&self, kinds: &[usize], cube: &[(&(usize, Tuple), bool)]) -> Property {
        let Model { spec, system, .. } = self.model;
        let mut builder = Builder::new(spec, &system.span);
        let variables = kinds.iter().map(|&kind| {
            let (kind, (relation, at)) = (&self.model.kinds.all[kind], self.model.kinds.all[kind].columns[0]);
            let initial =
                spec.relations[relation].columns[at].name.chars().next().filter(|it| it.is_alphabetic());
            builder.variable(&initial.unwrap_or('x').to_string(), kind.sort)
        });
        let (variables, mut premises, mut conclusions) = (variables.collect_vec(), Vec::new(), Vec::new());
        for ((feature, arguments), truth) in
            cube.iter().sorted_by_key(|((at, _), _)| !self.features[*at].is_guard)
        {
            let free = arguments.iter().enumerate().map(|(at, &it)| (at.into(), variables[it])).collect_vec();
            let Property { variables, formula, .. } = &self.features[*feature].body;
            (if *truth { &mut premises } else { &mut conclusions })
                .push(builder.copy(variables, formula, &free));
        }
        if conclusions.is_empty() {
            conclusions.extend(premises.pop().map(Formula::negated));
        }
        let body = match premises.len() {
            0 => Formula::any(conclusions),
            _ => Formula::Implies(Box::new(Formula::all(premises)), Box::new(Formula::any(conclusions))),
        };
        builder.finish(Formula::forall(variables, body))
    }
}

/// `chosen` and more places, whose lengths add up to `most` at most, such that each of the sets has one, and no set that is `refused` is among them.
fn hitting_set(
    sets: &[Bits],
    chosen: Bits,
    (lengths, most): (&[usize], usize),
    refused: &[Bits],
    work: &mut Work,
) -> Result<Option<Bits>, Stop> {
    work.spend(1 + sets.len())?;
    let Some(&smallest) = sets.iter().min_by_key(|set| set.len()) else {
        return Ok(Some(chosen).filter(|_| refused.iter().all(|cube| chosen.and(*cube) != *cube)));
    };
    let choices = match most / SHORTEST {
        0 => return Ok(None),
        1 => sets.iter().fold(smallest, |common, set| common.and(*set)),
        _ => smallest,
    };
    let mut tried = Bits::default();
    for (choice, length) in
        choices.places().map(|at| (Bits::only(at), lengths[at])).filter(|&(_, length)| length <= most)
    {
        let rest = sets.iter().filter(|set| !set.meets(choice)).map(|set| set.without(tried)).collect_vec();
        if let Some(found) = hitting_set(&rest, chosen.or(choice), (lengths, most - length), refused, work)? {
            return Ok(Some(found));
        }
        tried = tried.or(choice);
    }
    Ok(None)
}
