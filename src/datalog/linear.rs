//! Sums of multiples, exact at any size.

use num_bigint::BigInt;

/// No operand occurs twice, and no coefficient is zero.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Linear<T> {
    pub constant: BigInt,
    pub terms: Vec<(BigInt, T)>,
}

impl<T> Linear<T> {
    pub fn constant(value: impl Into<BigInt>) -> Self {
        Self { constant: value.into(), terms: Vec::new() }
    }

    pub fn operand(operand: T) -> Self {
        Self { constant: BigInt::ZERO, terms: vec![(1.into(), operand)] }
    }

    pub fn times(mut self, factor: &BigInt) -> Self {
        self.constant *= factor;
        self.terms.iter_mut().for_each(|(coefficient, _)| *coefficient *= factor);
        self.terms.retain(|(coefficient, _)| *coefficient != BigInt::ZERO);
        self
    }

    pub fn negated(self) -> Self {
        self.times(&(-1).into())
    }

    pub fn plus(mut self, other: Self) -> Self
    where
        T: PartialEq,
    {
        self.constant += other.constant;
        for (coefficient, operand) in other.terms {
            match self.terms.iter().position(|(_, known)| *known == operand) {
                Some(at) if self.terms[at].0 == -&coefficient => drop(self.terms.remove(at)),
                Some(at) => self.terms[at].0 += coefficient,
                None => self.terms.push((coefficient, operand)),
            }
        }
        self
    }

    pub fn operands(&self) -> impl Iterator<Item = &T> {
        self.terms.iter().map(|(_, operand)| operand)
    }

    pub fn try_map<U, E>(&self, mut map: impl FnMut(&T) -> Result<U, E>) -> Result<Linear<U>, E> {
        let terms = self.terms.iter().map(|(coefficient, operand)| Ok((coefficient.clone(), map(operand)?)));
        Ok(Linear { constant: self.constant.clone(), terms: terms.collect::<Result<_, _>>()? })
    }

    /// Adds in 128 bits whatever fits them.
    pub fn value<E>(&self, mut value_of: impl FnMut(&T) -> Result<i64, E>) -> Result<BigInt, E> {
        let (mut small, mut large) = (0i128, self.constant.clone());
        for (coefficient, operand) in &self.terms {
            let value = value_of(operand)?;
            let product =
                i64::try_from(coefficient).ok().map(|factor| i128::from(factor) * i128::from(value));
            match product.and_then(|product| small.checked_add(product)) {
                Some(sum) => small = sum,
                None => large += coefficient * value,
            }
        }
        Ok(large + small)
    }
}
