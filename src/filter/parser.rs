//! Parses filter text by recursive descent.
//!
//! ```text
//! any       = all {"or" all}
//! all       = factor {"and" factor}
//! factor    = "not" factor | "(" any ")" | condition
//! condition = operand {comparison operand}
//!           | operand ["not"] "between" operand "and" operand
//!           | operand ["not"] "in" list
//!           | operand ["not"] "contains" (literal | ("any" | "all") list)
//!           | operand ["not"] ("like" | "ilike") literal ["escape" text]
//!           | operand ["not"] "matches" literal
//!           | operand "is" ["not"] ("null" | "true" | "false")
//! operand   = name | literal | "distance" "(" name "," name "," literal "," literal ")"
//! list      = "(" {literal ","} [literal] ")"
//! ```
//!
//! The words of `contains`, `like`, `matches` and `distance` are no keywords: they stand where no name can, so they stay
//! free as names.

use std::borrow::Cow;

use super::fault::{Checked, Fault, quoted};
use super::instant::Instant;
use super::lexer::{Keyword, Lexer, Token};
use super::syntax::{Comparison, Condition, Distance, Join, Literal, Node, Placed};
use crate::limits;

pub(super) fn parse(text: &str) -> Checked<Node<'_>> {
    let mut lexer = Lexer::new(text);
    let mut parser = Parser { token: lexer.next_token()?, lexer, depth: 0 };
    if parser.token.item == Token::End {
        return Ok(Node::Constant(Some(true)));
    }
    let node = parser.any()?;
    parser.expect(Token::End, "`and`, `or` or the end")?;
    Ok(node)
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    /// The next token to be taken.
    token: Placed<Token<'a>>,
    depth: usize,
}

#[derive(Clone)]
enum Operand<'a> {
    Column(Placed<Cow<'a, str>>),
    Literal(Placed<Literal<'a>>),
    Distance(Box<Arguments<'a>>),
}

/// Those of `distance`: the two columns, and the centre.
type Arguments<'a> = ([Placed<Cow<'a, str>>; 2], [Placed<Literal<'a>>; 2]);

type Rule<'a> = fn(&mut Parser<'a>) -> Checked<Node<'a>>;

impl<'a> Parser<'a> {
    fn any(&mut self) -> Checked<Node<'a>> {
        self.joined(Join::Any, Keyword::Or, Self::all)
    }

    fn all(&mut self) -> Checked<Node<'a>> {
        self.joined(Join::All, Keyword::And, Self::factor)
    }

    fn joined(&mut self, join: Join, separator: Keyword, part: Rule<'a>) -> Checked<Node<'a>> {
        let first = part(self)?;
        if self.token.item != Token::Keyword(separator) {
            return Ok(first);
        }
        let mut parts = Vec::new();
        parts.push(first);
        while self.take_keyword(separator)? {
            parts.push(part(self)?);
        }
        Ok(Node::Join(join, parts))
    }

    fn factor(&mut self) -> Checked<Node<'a>> {
        match self.token.item {
            Token::Keyword(Keyword::Not) => Ok(Node::Not(Box::new(self.nested(Self::factor)?))),
            Token::Open => {
                let node = self.nested(Self::any)?;
                self.expect(Token::Close, "`and`, `or` or `)`")?;
                Ok(node)
            }
            _ => self.condition(),
        }
    }

    /// Steps over `not` or `(`, and parses what it holds.
    fn nested(&mut self, rule: Rule<'a>) -> Checked<Node<'a>> {
        if self.depth == limits::FILTER_DEPTH {
            return Err(Fault::too_deep(self.token.at));
        }
        self.advance()?;
        self.depth += 1;
        let node = rule(self);
        self.depth -= 1;
        node
    }

    fn condition(&mut self) -> Checked<Node<'a>> {
        let left = self.operand("a column or a value")?;
        if let Token::Compare(comparison) = self.token.item {
            return self.comparisons(left, comparison);
        }
        if self.take_keyword(Keyword::Is)? {
            return self.is(left.into_column()?);
        }
        let negated = self.take_keyword(Keyword::Not)?;
        if self.take_keyword(Keyword::Between)? {
            return Ok(self.between(left)?.negated_if(negated));
        }
        if self.take_keyword(Keyword::In)? {
            return Ok(Node::Condition(left.into_column()?, Condition::In(self.list()?)).negated_if(negated));
        }
        if let Some(condition) = self.named_condition()? {
            return Ok(Node::Condition(left.into_column()?, condition).negated_if(negated));
        }
        let ends =
            matches!(self.token.item, Token::End | Token::Close | Token::Keyword(Keyword::And | Keyword::Or));
        match left {
            _ if negated => Err(self.expected("`between`, `in`, `like`, `matches` or `contains`")),
            Operand::Column(name) if ends => Ok(Node::Condition(name, Condition::IsSet)),
            Operand::Literal(Placed { item: Literal::Bool(truth), .. }) if ends => {
                Ok(Node::Constant(Some(truth)))
            }
            Operand::Literal(Placed { item: Literal::Null, .. }) if ends => Ok(Node::Constant(None)),
            _ => Err(self.expected("a comparison, `between`, `in`, `is`, `like`, `matches` or `contains`")),
        }
    }

    /// `a < b <= c` means `a < b and b <= c`.
    fn comparisons(&mut self, mut left: Operand<'a>, mut comparison: Comparison) -> Checked<Node<'a>> {
        let mut links = Vec::new();
        loop {
            self.advance()?;
            let right = self.operand("a value")?;
            let Token::Compare(next) = self.token.item else {
                let last = compare(left, comparison, right)?;
                if links.is_empty() {
                    return Ok(last);
                }
                links.push(last);
                return Ok(Node::Join(Join::All, links));
            };
            links.push(compare(left, comparison, right.clone())?);
            (left, comparison) = (right, next);
        }
    }

    fn between(&mut self, middle: Operand<'a>) -> Checked<Node<'a>> {
        let above = compare(middle.clone(), Comparison::Ge, self.operand("a value")?)?;
        self.expect(Token::Keyword(Keyword::And), "`and`")?;
        let below = compare(middle, Comparison::Le, self.operand("a value")?)?;
        Ok(Node::Join(Join::All, vec![above, below]))
    }

    fn list(&mut self) -> Checked<Vec<Placed<Literal<'a>>>> {
        self.expect(Token::Open, "`(`")?;
        let mut literals = Vec::new();
        while self.token.item != Token::Close {
            literals.push(self.literal()?);
            if self.token.item != Token::Close {
                self.expect(Token::Comma, "`,` or `)`")?;
            }
        }
        self.advance()?;
        Ok(literals)
    }

    fn named_condition(&mut self) -> Checked<Option<Condition<'a>>> {
        if self.take_word("contains")? {
            return Ok(Some(if self.take_word("any")? {
                Condition::Contains(Join::Any, self.list()?)
            } else if self.take_word("all")? {
                Condition::Contains(Join::All, self.list()?)
            } else if self.token.item == Token::Open {
                return Err(self.expected("a value, `any` or `all`"));
            } else {
                Condition::Contains(Join::Any, vec![self.literal()?])
            }));
        }
        if self.take_word("matches")? {
            return Ok(Some(Condition::Matches(self.literal()?)));
        }
        let ignores_case = self.take_word("ilike")?;
        if !ignores_case && !self.take_word("like")? {
            return Ok(None);
        }
        let pattern = self.literal()?;
        let escape = if self.take_word("escape")? { Some(self.character()?) } else { None };
        Ok(Some(Condition::Like { pattern, escape, ignores_case }))
    }

    fn character(&mut self) -> Checked<char> {
        match self.token.item {
            Token::Text(text) => text.unquote().parse().ok(),
            _ => None,
        }
        .ok_or_else(|| self.expected("one character in single quotes"))
        .and_then(|character| self.advance().map(|()| character))
    }

    fn literal(&mut self) -> Checked<Placed<Literal<'a>>> {
        self.name_or_literal("a value")?.into_literal()
    }

    fn is(&mut self, name: Placed<Cow<'a, str>>) -> Checked<Node<'a>> {
        let negated = self.take_keyword(Keyword::Not)?;
        let is_null = Node::Condition(name.clone(), Condition::IsNull);
        let node = match self.token.item {
            Token::Keyword(Keyword::Null) => is_null,
            // Unlike `= true`, `is true` is false for a null, not unknown.
            Token::Keyword(truth @ (Keyword::True | Keyword::False)) => {
                let is_set = Node::Condition(name, Condition::IsSet).negated_if(truth == Keyword::False);
                Node::Join(Join::All, vec![Node::Not(Box::new(is_null)), is_set])
            }
            _ => return Err(self.expected("`null`, `true` or `false`")),
        };
        self.advance()?;
        Ok(node.negated_if(negated))
    }

    fn operand(&mut self, wanted: &str) -> Checked<Operand<'a>> {
        let is_distance =
            matches!(self.token.item, Token::Word(word) if word.eq_ignore_ascii_case("distance"));
        let operand = self.name_or_literal(wanted)?;
        if !is_distance || self.token.item != Token::Open {
            return Ok(operand);
        }
        self.advance()?;
        let mut argument = |wanted, end, ending| {
            let argument = self.name_or_literal(wanted)?;
            self.expect(end, ending).map(|()| argument)
        };
        let columns = [
            argument("the column of latitudes", Token::Comma, "`,`")?.into_column()?,
            argument("the column of longitudes", Token::Comma, "`,`")?.into_column()?,
        ];
        let centre = [
            argument("a latitude", Token::Comma, "`,`")?.into_literal()?,
            argument("a longitude", Token::Close, "`)`")?.into_literal()?,
        ];
        Ok(Operand::Distance(Box::new((columns, centre))))
    }

    fn name_or_literal(&mut self, wanted: &str) -> Checked<Operand<'a>> {
        let Placed { at, item: token } = self.token;
        let literal = |item| Operand::Literal(Placed { at, item });
        let operand = match token {
            Token::Word(name) => Operand::Column(Placed { at, item: name.into() }),
            Token::Name(name) => Operand::Column(Placed { at, item: name.unquote() }),
            Token::Text(text) => literal(Literal::Text(text.unquote())),
            Token::Number(number) => literal(number.parse().map_or(Literal::Decimal(number), Literal::Int)),
            Token::Keyword(Keyword::Null) => literal(Literal::Null),
            Token::Keyword(Keyword::True) => literal(Literal::Bool(true)),
            Token::Keyword(Keyword::False) => literal(Literal::Bool(false)),
            _ => return Err(self.expected(wanted)),
        };
        self.advance()?;
        // `date` and `timestamp` are keywords only before text, so they stay free as column names.
        if let (Token::Word(word), Token::Text(text)) = (token, self.token.item)
            && (word.eq_ignore_ascii_case("date") || word.eq_ignore_ascii_case("timestamp"))
        {
            let instant = Instant::parse(&text.unquote()).map_err(|why| Fault::new(self.token.at, why))?;
            self.advance()?;
            return Ok(literal(Literal::Instant(instant)));
        }
        Ok(operand)
    }

    fn advance(&mut self) -> Checked<()> {
        self.token = self.lexer.next_token()?;
        Ok(())
    }

    fn take_keyword(&mut self, keyword: Keyword) -> Checked<bool> {
        let found = self.token.item == Token::Keyword(keyword);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    fn take_word(&mut self, wanted: &str) -> Checked<bool> {
        let found = matches!(self.token.item, Token::Word(word) if word.eq_ignore_ascii_case(wanted));
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    fn expect(&mut self, token: Token<'_>, wanted: &str) -> Checked<()> {
        if self.token.item == token { self.advance() } else { Err(self.expected(wanted)) }
    }

    fn expected(&self, wanted: &str) -> Fault {
        let found = match self.token.item {
            Token::End => "the end".into(),
            _ => quoted(self.lexer.text_from(self.token.at)),
        };
        Fault::new(self.token.at, format!("expected {wanted}, found {found}"))
    }
}

impl<'a> Operand<'a> {
    fn into_column(self) -> Checked<Placed<Cow<'a, str>>> {
        match self {
            Self::Column(name) => Ok(name),
            Self::Literal(literal) => Err(not_a_column(&literal)),
            Self::Distance(distance) => Err(not_compared(&distance.0[0])),
        }
    }

    fn into_literal(self) -> Checked<Placed<Literal<'a>>> {
        match self {
            Self::Literal(literal) => Ok(literal),
            Self::Column(name) => Err(not_a_value(&name)),
            Self::Distance(distance) => Err(not_compared(&distance.0[0])),
        }
    }
}

fn compare<'a>(left: Operand<'a>, comparison: Comparison, right: Operand<'a>) -> Checked<Node<'a>> {
    match (left, right) {
        (Operand::Distance(distance), limit) => {
            let ((columns, centre), limit) = (*distance, (comparison, limit.into_literal()?));
            Ok(Node::Distance(Box::new(Distance { columns, centre, limit })))
        }
        (limit, distance @ Operand::Distance(_)) => compare(distance, comparison.mirrored(), limit),
        (Operand::Column(name), Operand::Literal(literal)) => {
            Ok(Node::Condition(name, Condition::Compare(comparison, literal)))
        }
        (Operand::Literal(literal), Operand::Column(name)) => {
            Ok(Node::Condition(name, Condition::Compare(comparison.mirrored(), literal)))
        }
        (Operand::Column(_), Operand::Column(name)) => Err(not_a_value(&name)),
        (Operand::Literal(left), Operand::Literal(right)) => match (&left.item, &right.item) {
            // Generated SQL often starts with `1 = 1`. Any other pair is likelier a misquoted name.
            (Literal::Int(left), Literal::Int(right)) => {
                Ok(Node::Constant(Some(comparison.holds(left.cmp(right)))))
            }
            _ => Err(not_a_column(&left)),
        },
    }
}

fn not_a_value(name: &Placed<Cow<'_, str>>) -> Fault {
    let found = quoted(&name.item);
    Fault::new(name.at, format!("expected a value, found the name {found}; text goes in single quotes"))
}

fn not_compared(latitudes: &Placed<Cow<'_, str>>) -> Fault {
    Fault::new(latitudes.at, "a distance can only be compared with a number of metres")
}

fn not_a_column(literal: &Placed<Literal<'_>>) -> Fault {
    Fault::new(literal.at, "expected a column, found a value; a name goes in double quotes or none")
}
