//! Finding a column by the name that a user gave.

/// Which of some names a user means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NameMatch {
    /// The one at this place.
    One(usize),
    /// These two fit equally well, and perhaps more.
    Several([usize; 2]),
    /// No name fits.
    Missing,
}

impl NameMatch {
    /// The place, if exactly one name fits.
    #[cfg(feature = "internals")]
    pub fn place(self) -> Option<usize> {
        if let Self::One(place) = self { Some(place) } else { None }
    }
}

/// Finds a column by the name that a user gave: exactly, or else without regard to case.
pub fn match_name<'a>(wanted: &str, names: impl Iterator<Item = &'a str> + Clone) -> NameMatch {
    if let Some(place) = names.clone().position(|name| name == wanted) {
        return NameMatch::One(place);
    }
    let is_alike = |name: &str| fold_case(name).eq(fold_case(wanted));
    let mut alike = names.enumerate().filter(|(_, name)| is_alike(name)).map(|(place, _)| place);
    match (alike.next(), alike.next()) {
        (Some(one), Some(other)) => NameMatch::Several([one, other]),
        (Some(only), None) => NameMatch::One(only),
        (None, _) => NameMatch::Missing,
    }
}

/// Greek has two small sigmas for one capital.
pub(crate) fn fold_case(name: &str) -> impl Iterator<Item = char> {
    name.chars().flat_map(char::to_lowercase).map(|letter| if letter == 'ς' { 'σ' } else { letter })
}
