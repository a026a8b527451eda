//! NumPy's `.npy` files. A float stands for its shortest decimal.

use super::{Numbers, Problem};
use crate::logic::number;
use npyz::{Deserialize, NpyFile, Order};

const ADVICE: &str =
    "save an array of floats or integers, of one or two dimensions, with `numpy.save`";

pub fn read(bytes: &[u8]) -> Result<Numbers, Problem> {
    let file = NpyFile::new(bytes).map_err(|_| {
        match bytes.windows(4).take(200).any(|own| own == b"'|O'") {
            true => ("it holds a pickled array".into(), ADVICE),
            false => ("it is not a `.npy` file of numbers".into(), ADVICE),
        }
    })?;
    let shape: Vec<usize> = file.shape().iter().map(|size| *size as usize).collect();
    let count = shape.iter().try_fold(1usize, |count, size| count.checked_mul(*size));
    if file.uses_pickled_array() {
        return Err(("it holds a pickled array".into(), ADVICE));
    } else if shape.len() > 2 {
        return Err((format!("it has {} dimensions", shape.len()), ADVICE));
    } else if count.is_none_or(|count| count > bytes.len()) {
        return Err(("it is cut short".into(), ADVICE));
    }
    let floats = [written::<f64>, written::<f32>];
    let integers = [
        written::<i64>,
        written::<i32>,
        written::<i16>,
        written::<i8>,
        written::<u64>,
        written::<u32>,
        written::<u16>,
        written::<u8>,
    ];
    let mut readers =
        floats.into_iter().map(|own| (own, false)).chain(integers.map(|own| (own, true)));
    let found = readers.find_map(|(read, are_whole)| Some((read(bytes)?, are_whole)));
    let (texts, are_whole) =
        found.ok_or(("its entries are of a type that is not read".into(), ADVICE))?;
    let texts = texts.map_err(|_| ("it is cut short".into(), ADVICE))?;
    let value = |index: usize| {
        let (stored, place) = match shape[..] {
            [rows, columns] => {
                let (row, column) = (index / columns, index % columns);
                let stored =
                    if file.order() == Order::Fortran { column * rows + row } else { index };
                (stored, format!("[{row}, {column}]"))
            }
            _ => (index, format!("[{index}]")),
        };
        let text = &texts[stored];
        number::parse_decimal(text).ok_or((
            format!("its entry {place} is `{text}`"),
            "every entry must be a finite number",
        ))
    };
    let values = (0..texts.len()).map(value).collect::<Result<_, _>>()?;
    Ok(Numbers { shape, values, are_whole })
}

/// `None` if the entries have another type.
fn written<T: Deserialize + std::fmt::LowerExp>(
    bytes: &[u8],
) -> Option<std::io::Result<Vec<String>>> {
    let entries = NpyFile::new(bytes).ok()?.data::<T>().ok()?;
    Some(entries.map(|entry| Ok(format!("{:e}", entry?))).collect())
}
