//! Chooses the vectors among the named arrays of a `.npz` or safetensors file.

use khi::internals::match_name;

use crate::error::{list, quote, refuse};
use crate::{Options, Result};

/// The place of the array that the user names, or else of the only matrix; and a notice about the others.
///
/// Each of the `arrays` is a name and a number of axes.
pub(super) fn choose(arrays: &[(String, usize)], options: &Options) -> Result<(usize, Option<String>)> {
    let names = || arrays.iter().map(|(name, _)| name.as_str());
    let flag = options.flag_name("vector");
    if let Some(name) = &options.vector {
        return match match_name(name, names()).place() {
            Some(at) => Ok((at, None)),
            None => refuse!(
                "{flag} names {}, but there is no such array; there are {}",
                quote(name),
                list(names())
            ),
        };
    }
    let matrices: Vec<usize> = (0..arrays.len()).filter(|&at| arrays[at].1 > 1).collect();
    match (arrays, &matrices[..]) {
        ([], _) => refuse!("the file holds no array"),
        ([_], _) => Ok((0, None)),
        (_, &[only]) => {
            let (name, others) = (&arrays[only].0, list(names().filter(|&name| name != arrays[only].0)));
            Ok((
                only,
                Some(format!("the vectors are the only matrix, {}, and {others} is left out", quote(name))),
            ))
        }
        (_, []) => refuse!("no array is a matrix (there are {})", list(names())),
        (_, several) => {
            let names = list(several.iter().map(|&at| arrays[at].0.as_str()));
            refuse!("several arrays are matrices ({names}); name one with {flag}")
        }
    }
}
