//! Reading TOML tables by key, with errors that know their place in the file.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// A problem at a byte offset of the file.
pub(super) struct Problem {
    pub(super) offset: usize,
    pub(super) message: String,
}

/// A value, with the words that name it in an error.
#[derive(Clone)]
pub(super) struct Field<'a> {
    pub(super) label: String,
    pub(super) offset: usize,
    value: &'a DeValue<'a>,
}

/// A table's fields, in the file's order.
pub(super) struct Fields<'a> {
    pub(super) entries: Vec<(&'a str, Field<'a>)>,
}

impl<'a> Fields<'a> {
    /// `label` names each key's field.
    pub(super) fn new(
        table: &'a DeTable<'a>,
        label: impl Fn(&str) -> String,
    ) -> Result<Self, Problem> {
        let entry =
            |(key, value): (&'a Spanned<toml::de::DeString<'a>>, &'a Spanned<DeValue<'a>>)| {
                let field = Field {
                    label: label(key.get_ref()),
                    offset: key.span().start,
                    value: value.get_ref(),
                };
                Ok((field.decoded(key.get_ref())?, field))
            };
        let mut entries: Vec<_> = table.iter().map(entry).collect::<Result<_, _>>()?;
        entries.sort_by_key(|(_, field)| field.offset);
        Ok(Self { entries })
    }

    /// Refuses any key but these. `owner` says whose keys they are.
    pub(super) fn allow(&self, owner: &str, keys: &[&str]) -> Result<(), Problem> {
        match self.entries.iter().find(|(key, _)| !keys.contains(key)) {
            Some((_, field)) => {
                Err(field.problem(&format!("unknown key; {owner} takes {}", keys.join(", "))))
            }
            None => Ok(()),
        }
    }

    pub(super) fn get(&self, key: &str) -> Option<&Field<'a>> {
        self.entries.iter().find(|(known, _)| *known == key).map(|(_, field)| field)
    }

    pub(super) fn optional<T>(
        &self,
        key: &str,
        read: impl Fn(&Field<'a>) -> Result<T, Problem>,
    ) -> Result<Option<T>, Problem> {
        self.get(key).map(read).transpose()
    }

    pub(super) fn or_default<T: Default>(
        &self,
        key: &str,
        read: impl Fn(&Field<'a>) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        Ok(self.optional(key, read)?.unwrap_or_default())
    }

    /// A list in brackets, which `owner` must have.
    pub(super) fn required_list<T>(
        &self,
        key: &str,
        owner: &Field,
        read: impl Fn(&Field<'a>) -> Result<T, Problem>,
    ) -> Result<Vec<T>, Problem> {
        match self.get(key) {
            Some(field) if field.value.is_array() => self.list(key, read),
            Some(field) => Err(field.expected("a list in brackets")),
            None => Err(owner.problem(&format!("it needs `{key}`"))),
        }
    }

    /// A list, a single value as a list of one, or nothing.
    pub(super) fn list<T>(
        &self,
        key: &str,
        read: impl Fn(&Field<'a>) -> Result<T, Problem>,
    ) -> Result<Vec<T>, Problem> {
        self.or_default(key, |field| match field.value {
            DeValue::Array(items) => items
                .iter()
                .map(|item| {
                    read(&Field {
                        value: item.get_ref(),
                        offset: item.span().start,
                        ..field.clone()
                    })
                })
                .collect(),
            _ => Ok(vec![read(field)?]),
        })
    }
}

impl<'a> Field<'a> {
    pub(super) fn problem(&self, problem: &str) -> Problem {
        Problem { offset: self.offset, message: format!("{}: {problem}", self.label) }
    }

    pub(super) fn expected(&self, wanted: &str) -> Problem {
        self.problem(&format!("expected {wanted}, found a value of type {}", self.value.type_str()))
    }

    fn decoded(&self, text: &'a str) -> Result<&'a str, Problem> {
        if text.contains(char::REPLACEMENT_CHARACTER) {
            return Err(self.problem("this text is not UTF-8 or UTF-16; save the file as UTF-8"));
        }
        Ok(text)
    }

    /// `example` shows a valid table.
    pub(super) fn table(
        &self,
        example: &str,
        label: impl Fn(&str) -> String,
    ) -> Result<Fields<'a>, Problem> {
        match self.value {
            DeValue::Table(table) => Fields::new(table, label),
            _ => Err(self.expected(&format!("a table such as {example}"))),
        }
    }

    pub(super) fn is_list(&self) -> bool {
        self.value.is_array()
    }

    pub(super) fn is_text(&self) -> bool {
        self.value.is_str()
    }

    pub(super) fn is_integer(&self) -> bool {
        self.value.is_integer()
    }

    pub(super) fn has_only_integers(&self) -> bool {
        self.value
            .as_array()
            .is_some_and(|items| items.iter().all(|item| item.get_ref().is_integer()))
    }

    pub(super) fn is_table(&self) -> bool {
        self.value.is_table()
    }

    pub(super) fn is_table_of(&self, keys: &[&str]) -> bool {
        let table = self.value.as_table();
        table.is_some_and(|table| table.keys().all(|key| keys.contains(&&**key.get_ref())))
    }

    pub(super) fn flag(&self) -> Result<bool, Problem> {
        self.value.as_bool().ok_or_else(|| self.expected("true or false"))
    }

    pub(super) fn bit(&self) -> Result<bool, Problem> {
        match self.integer::<u8>() {
            Ok(bit @ (0 | 1)) => Ok(bit == 1),
            _ => self.flag(),
        }
    }

    pub(super) fn text(&self) -> Result<String, Problem> {
        let text = self.value.as_str().ok_or_else(|| self.expected("text in quotes"))?;
        self.decoded(text).map(str::to_owned)
    }

    /// A choice may be a number or a flag, which is then its own name.
    pub(super) fn choice(&self) -> Result<String, Problem> {
        match self.value {
            DeValue::Integer(_) => self.integer::<i128>().map(|integer| integer.to_string()),
            DeValue::Float(float) => Ok(float.as_str().to_owned()),
            DeValue::Boolean(flag) => Ok(flag.to_string()),
            _ => self.text(),
        }
    }

    pub(super) fn number(&self) -> Result<f64, Problem> {
        match self.value {
            DeValue::Float(float) => float.as_str().parse().map_err(|_| self.expected("a number")),
            DeValue::Integer(_) => self.integer::<i128>().map(|integer| integer as f64),
            _ => Err(self.expected("a number")),
        }
    }

    /// A number, or a percentage such as "1%" as a share of one.
    pub(super) fn number_or_percentage(&self) -> Result<f64, Problem> {
        let Some(text) = self.value.as_str() else { return self.number() };
        let percent = text.trim().strip_suffix('%').and_then(|own| own.trim().parse::<f64>().ok());
        // Dividing would make "99.9%" differ from 0.999.
        percent.and_then(|percent| format!("{percent}e-2").parse().ok()).ok_or_else(|| {
            self.problem(&format!(
                "{text:?} is neither a number without quotes nor a percentage such as \"2.5%\""
            ))
        })
    }

    /// A whole number, which may be written as 1e3.
    pub(super) fn integer<T: TryFrom<i128>>(&self) -> Result<T, Problem> {
        let whole = match self.value {
            DeValue::Integer(integer) => {
                i128::from_str_radix(integer.as_str(), integer.radix()).ok()
            }
            DeValue::Float(_) => match self.number()? {
                number if number.fract() == 0.0 => Some(number as i128),
                number => return Err(self.problem(&format!("{number} is not a whole number"))),
            },
            _ => return Err(self.expected("a whole number")),
        };
        let needs_sign = whole.is_some_and(i128::is_negative) && T::try_from(-1).is_err();
        let problem = if needs_sign { "it cannot be negative" } else { "it is too large" };
        whole.and_then(|whole| T::try_from(whole).ok()).ok_or_else(|| self.problem(problem))
    }

    /// One of `words`, in any letter case.
    pub(super) fn word(&self, words: &[&'static str]) -> Result<&'static str, Problem> {
        let text = self.text()?;
        let known = words.iter().find(|word| word.eq_ignore_ascii_case(&text));
        known
            .copied()
            .ok_or_else(|| self.problem(&format!("{text:?} is not one of {}", words.join(", "))))
    }
}
