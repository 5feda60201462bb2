//! An expression's text as tokens.

/// What is wrong, and at which character, counted from one.
pub(crate) type Fault = (usize, String);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    /// An operator, a bracket or a comma, in its usual spelling.
    Sign(&'static str),
    End,
}

/// Each spelling and what it stands for, longer ones first.
const SIGNS: [(&str, &str); 20] = [
    ("<=", "<="),
    (">=", ">="),
    ("==", "=="),
    ("**", "^"),
    ("≤", "<="),
    ("≥", ">="),
    ("−", "-"),
    ("–", "-"),
    ("×", "*"),
    ("·", "*"),
    ("+", "+"),
    ("-", "-"),
    ("*", "*"),
    ("/", "/"),
    ("^", "^"),
    ("(", "("),
    (")", ")"),
    ("[", "["),
    ("]", "]"),
    (",", ","),
];

/// Each token with its place. The last is [`Token::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<(usize, Token<'_>)>, Fault> {
    let (mut tokens, mut rest, mut place) = (Vec::new(), text, 1);
    while let Some(first) = rest.chars().next() {
        let mut length = first.len_utf8();
        if !first.is_whitespace() {
            let token;
            (token, length) = next(rest, first).map_err(|problem| (place, problem))?;
            tokens.push((place, token));
        }
        place += rest[..length].chars().count();
        rest = &rest[length..];
    }
    tokens.push((place, Token::End));
    Ok(tokens)
}

/// The names in a text that has been read without a fault.
pub(crate) fn names_in(text: &str) -> Vec<&str> {
    let name = |(_, token)| if let Token::Name(name) = token { Some(name) } else { None };
    tokens(text).unwrap_or_default().into_iter().filter_map(name).collect()
}

fn next(text: &str, first: char) -> Result<(Token<'_>, usize), String> {
    if let Some((spelling, sign)) = SIGNS.iter().find(|(spelling, _)| text.starts_with(spelling)) {
        return Ok((Token::Sign(sign), spelling.len()));
    }
    match first {
        '0'..='9' | '.' => number(text),
        '`' => match text[1..].split_once('`') {
            Some((name, _)) if !name.is_empty() => Ok((Token::Name(name), name.len() + 2)),
            _ => Err("a name and a closing ` must follow this `".into()),
        },
        '<' | '>' => Err(format!("write {first}= here: a limit is part of what is allowed")),
        '=' => Err("write ==, <= or >= here".into()),
        _ if first.is_alphabetic() || first == '_' => {
            let ends = |letter: char| !letter.is_alphanumeric() && !"_.".contains(letter);
            let length = text.find(ends).unwrap_or(text.len());
            Ok((Token::Name(&text[..length]), length))
        }
        _ => Err(format!("{first:?} has no meaning here; put a name that has it between ` marks")),
    }
}

fn number(text: &str) -> Result<(Token<'_>, usize), String> {
    let mut before = ' ';
    let ends = |letter: char| {
        let is_exponent_sign = "+-".contains(letter) && "eE".contains(before);
        before = letter;
        !(letter.is_alphanumeric() || "._".contains(letter) || is_exponent_sign)
    };
    let word = &text[..text.find(ends).unwrap_or(text.len())];
    match word.replace('_', "").parse() {
        Ok(number) if f64::is_finite(number) => Ok((Token::Number(number), word.len())),
        _ => Err(format!("{word} is not a finite number; a product needs its *")),
    }
}
