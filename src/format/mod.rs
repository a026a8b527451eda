//! The formatter, on Wadler's pretty-printing combinators. It decides only what goes between
//! tokens, so it cannot change a meaning.

mod cursor;
mod expression;
#[cfg(test)]
mod tests;

use crate::syntax::ast::{
    Expr, HintKind, Item, ItemKind, Member, MemberKind, Multiplier, Part, PartKind, Spanned, Type,
};
use crate::syntax::lexer::Symbol;
use cursor::{Cursor, Doc, Gap};
use diagnostic::{Code, Diagnostic};
use pretty::{Arena, DocAllocator};

/// In characters, as is `INDENT`.
const LINE_WIDTH: usize = 100;
const INDENT: isize = 2;

/// Keeps the text's line endings. Fails on a syntax error.
pub fn format(file: usize, text: &str) -> Result<String, Vec<Diagnostic>> {
    let (tree, errors) = crate::recovery::parse(file, text);
    if !errors.is_empty() {
        return Err(errors);
    }
    let arena = Arena::new();
    let mut cursor = Cursor::new(&arena, text);
    let mut parts = vec![];
    for item in &tree.items {
        parts.extend([cursor.gap(Gap::Break), cursor.item(item)]);
    }
    parts.push(cursor.comments());
    if let Some(span) = cursor.too_deep {
        let error = Diagnostic::new(
            Code::Limit,
            format!(
                "this expression nests deeper than the limit of {} levels",
                crate::syntax::ast::MAX_NESTING
            ),
        );
        return Err(vec![error.at(diagnostic::Span { file, ..span }, "too deep")]);
    }
    let mut laid_out = String::new();
    arena.concat(parts).render_fmt(LINE_WIDTH, &mut laid_out).expect("a string takes any text");
    let newline = line_ending(text);
    Ok(laid_out.trim().lines().flat_map(|line| [line.trim_end_matches(' '), newline]).collect())
}

/// Formats text that `hyp` wrote. If that fails, the text stays as it is.
pub fn tidy(text: &str) -> String {
    format(0, text).unwrap_or_else(|_| text.into())
}

/// The line ending of the text's first line.
pub fn line_ending(text: &str) -> &'static str {
    match text.find(['\r', '\n']).map(|at| &text.as_bytes()[at..]) {
        Some([b'\r', b'\n', ..]) => "\r\n",
        Some([b'\r', ..]) => "\r",
        _ => "\n",
    }
}

impl<'a> Cursor<'a> {
    fn item(&mut self, item: &Item) -> Doc<'a> {
        match &item.kind {
            ItemKind::Const(_, value)
            | ItemKind::Invariant(_, value)
            | ItemKind::Function(.., value) => self.statement([value], item.span.end),
            ItemKind::Enum(_, members) => {
                let head = self.through(Symbol::OpenBrace);
                head.append(self.list(members, Gap::Line, true, |this, _| this.token()))
            }
            ItemKind::System(_, members) => self.block(members, Self::member),
            ItemKind::Property(_, binders, body) => {
                let types =
                    binders.iter().flat_map(|binder| &binder.traces).flat_map(|(_, type_)| type_);
                let head = self.statement(types.flat_map(Type::expressions), body.span.start);
                let body = self.gap(Gap::Line).append(self.expression(body));
                head.append(body.append(self.rest(item.span.end)).nest(INDENT).group())
            }
            ItemKind::Certificate { parts, .. } => self.block(parts, Self::part),
            ItemKind::Hint(_, hints) => self.block(hints, |this, hint| match &hint.kind {
                HintKind::Degree(value) | HintKind::Predicate(value) => {
                    this.statement([value], hint.span.end)
                }
                HintKind::Template(terms) => this.statement(terms, hint.span.end),
            }),
        }
    }

    fn member(&mut self, member: &Member) -> Doc<'a> {
        if let MemberKind::For { set, members, .. } = &member.kind {
            let head = self.statement([set], 0).append(self.gap(Gap::Space));
            return head.append(self.block(members, Self::member));
        }
        self.statement(member.kind.expressions(), member.span.end)
    }

    fn part(&mut self, part: &Part) -> Doc<'a> {
        let values: Vec<&Expr> = match &part.kind {
            PartKind::Mode { parts, .. } => return self.block(parts, Self::part),
            PartKind::Run(_, steps) => {
                return self.block(steps, |this, step| {
                    let values = step
                        .kind
                        .values
                        .iter()
                        .flat_map(|(target, value)| target.indices.iter().chain([value]));
                    this.statement(values, step.span.end)
                });
            }
            PartKind::Witness(summands) => return self.block(summands, Self::summand),
            PartKind::Barrier(value)
            | PartKind::Margin(value)
            | PartKind::Unroll(value)
            | PartKind::Recurs { radius: value, .. }
            | PartKind::Transient(value)
            | PartKind::Delay(value)
            | PartKind::Stride { steps: value, .. }
            | PartKind::Depth(value)
            | PartKind::Advance(_, value)
            | PartKind::Beats(value)
            | PartKind::Closure { value, .. } => vec![value],
            PartKind::Goto(_, guard) => guard.iter().collect(),
            PartKind::Choice { values, .. } => {
                values.iter().flat_map(|(target, value)| [target, value]).collect()
            }
            PartKind::Rank(values) | PartKind::CatchUp(values) | PartKind::Grid(values) => {
                values.iter().collect()
            }
            PartKind::Prophecy(_, value, when) => [value].into_iter().chain(when).collect(),
            PartKind::Exhaustive | PartKind::Sampled | PartKind::Counted => vec![],
        };
        self.statement(values, part.span.end)
    }

    fn summand(&mut self, summand: &Spanned<crate::syntax::ast::Summand>) -> Doc<'a> {
        let rows = match &summand.kind.multiplier {
            Multiplier::Polynomial(factor) => {
                return self.statement([&summand.kind.hypothesis, factor], summand.span.end);
            }
            Multiplier::Squares(rows) => rows,
        };
        let head = self
            .statement([&summand.kind.hypothesis], 0)
            .append(self.gap(Gap::Space))
            .append(self.through(Symbol::OpenBrace));
        let rows = self.list(rows, Gap::Break, false, |this, row| {
            this.token().append(this.list(row, Gap::Join, true, Self::expression))
        });
        head.append(rows).append(self.rest(summand.span.end))
    }

    fn block<T>(
        &mut self,
        members: &[T],
        mut member: impl FnMut(&mut Self, &T) -> Doc<'a>,
    ) -> Doc<'a> {
        let head = self.through(Symbol::OpenBrace);
        let mut body = vec![];
        for (index, each) in members.iter().enumerate() {
            body.extend([
                self.gap(if index == 0 { Gap::FirstBreak } else { Gap::Break }),
                member(self, each),
            ]);
        }
        let body = self.arena.concat(body);
        head.append(self.closed(body, if members.is_empty() { Gap::None } else { Gap::FirstBreak }))
    }

    /// Plain tokens with `values` among them. A line may break after a comma.
    fn statement<'e>(&mut self, values: impl IntoIterator<Item = &'e Expr>, end: usize) -> Doc<'a> {
        let mut parts = vec![];
        for value in values {
            parts.push(
                if parts.is_empty() {
                    self.up_to(value.span.start)
                } else {
                    self.rest(value.span.start)
                }
                .nest(INDENT),
            );
            parts.extend([self.natural_gap().nest(INDENT), self.expression(value)]);
        }
        parts.push(if parts.is_empty() { self.up_to(end) } else { self.rest(end) }.nest(INDENT));
        self.arena.concat(parts)
    }
}
