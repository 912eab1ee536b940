//! The members that `generate` writes, piece by piece, since one may have millions of facts.

use itertools::{Either, Itertools};

use super::json::SCHEMA;
use super::member::fact_lines;
use super::style::{FAINT, paint};
use crate::graph::{Fact, Graph};
use crate::spec::Spec;
use crate::text::counted;

/// Of one piece. A member that fits in one has canonical names, which would take too long for a larger.
const PIECE: usize = 100_000;

fn pieces(spec: &Spec, member: &Graph) -> impl Iterator<Item = Vec<Fact>> {
    if member.fact_count() <= PIECE {
        return Either::Left(std::iter::once(member.canonically_named(spec).0.sorted_facts(spec)));
    }
    let piece = |facts: &mut dyn Iterator<Item = Fact>| {
        Some(facts.take(PIECE).collect_vec()).filter(|it| !it.is_empty())
    };
    Either::Right(member.named_facts(spec).batching(move |facts| piece(facts)))
}

pub fn is_one_piece(members: &[Graph]) -> bool {
    members.iter().map(Graph::fact_count).sum::<usize>() <= PIECE
}

/// Each member is a `.arch` file, and a blank line comes between them.
pub fn text(spec: &Spec, style: &str, members: &[Graph]) -> impl Iterator<Item = String> {
    members.iter().zip(1..).flat_map(move |(member, number)| {
        let which = if members.len() == 1 { "A member".into() } else { format!("Member {number}") };
        let heading =
            paint(FAINT, format!("// {which} of {style}: {}", counted(member.fact_count(), "fact")));
        let lines = pieces(spec, member)
            .map(|facts| fact_lines(&facts, &[]).into_iter().map(|line| line + "\n").collect());
        std::iter::once(format!("{}{heading}\n", if number > 1 { "\n" } else { "" })).chain(lines)
    })
}

pub fn json(spec: &Spec, style: &str, members: &[Graph]) -> impl Iterator<Item = String> {
    let comma = |index| if index > 0 { "," } else { "" };
    let opening = format!("{{\"schema\":{SCHEMA},\"style\":{},\"members\":[", serde_json::Value::from(style));
    let members = members.iter().enumerate().flat_map(move |(index, member)| {
        let rows = pieces(spec, member).enumerate().map(move |(index, facts)| {
            let list = serde_json::to_string(&facts).expect("a fact is a list");
            format!("{}{}", comma(index), &list[1..list.len() - 1])
        });
        std::iter::once(format!("{}{{\"facts\":[", comma(index))).chain(rows).chain(["]}".into()])
    });
    std::iter::once(opening).chain(members).chain(["]}\n".into()])
}
