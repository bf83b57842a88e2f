//! An image's pixels as Nav2's map server sees them.

use crate::model::{Error, Result, limits};
use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader};
use std::io::Cursor;
use std::path::Path;

/// The most that an image may take once it is unpacked.
const UNPACKED_BYTES: u64 = 512 << 20;

/// Rows run top down.
pub struct Shades {
    pub width: usize,
    pub height: usize,
    pub grey: Vec<u8>,
    /// Empty if the image has no alpha channel.
    pub opaque: Vec<bool>,
}

/// By its name.
pub fn is_image(path: &Path) -> bool {
    ImageFormat::from_path(path).is_ok()
}

pub fn decode(bytes: Vec<u8>) -> Result<Shades> {
    let broken = |cause: &dyn std::fmt::Display| {
        Error::invalid(format!("bad image: {cause}; save it again as PGM, PNG, BMP or JPEG"))
    };
    let mut reader =
        ImageReader::new(Cursor::new(&bytes)).with_guessed_format().map_err(|cause| broken(&cause))?;
    let format = reader.format();
    let mut caps = image::Limits::default();
    caps.max_alloc = Some(UNPACKED_BYTES);
    reader.limits(caps);
    let decoder = reader.into_decoder().map_err(|cause| broken(&cause))?;
    let (width, height) = (decoder.dimensions().0 as usize, decoder.dimensions().1 as usize);
    limits::check_pixels(width, height)?;
    // The JPEG decoder would fill in what is missing with grey.
    let cut_short = match format {
        Some(ImageFormat::Jpeg) => {
            !bytes.windows(2).rev().take(1 << 16).any(|marker| marker == [0xff, 0xd9])
                || bytes.len() < width * height / 512
        }
        Some(ImageFormat::Pnm) => bytes.len() < width * height / 8,
        _ => false,
    };
    if cut_short {
        return Err(broken(&format!(
            "its header says {width} x {height} pixels, but the file ends before them"
        )));
    }
    let image = DynamicImage::from_decoder(decoder)
        .map_err(|cause| broken(&format!("its header says {width} x {height} pixels, but: {cause}")))?;
    let channels = usize::from(image.color().channel_count());
    let (grey, opaque) = match image {
        DynamicImage::ImageLuma8(image) => (image.into_raw(), Vec::new()),
        image => match image.as_flat_samples_u16() {
            Some(deep) => reduce(deep.samples, channels, u32::from),
            None => reduce(image.as_bytes(), channels, |sample| u32::from(sample) * 257),
        },
    };
    Ok(Shades { width, height, grey, opaque })
}

/// Rec. 601 in 16 bits, then down to 8.
fn reduce<T: Copy>(samples: &[T], channels: usize, widen: impl Fn(T) -> u32) -> (Vec<u8>, Vec<bool>) {
    let grey = samples.chunks_exact(channels).map(|pixel| match *pixel {
        [red, green, blue, ..] => (306 * widen(red) + 601 * widen(green) + 117 * widen(blue)) >> 10,
        _ => widen(pixel[0]),
    });
    let alphas = samples.chunks_exact(channels).take_while(|_| channels.is_multiple_of(2));
    (
        grey.map(|shade| (shade / 257) as u8).collect(),
        alphas.map(|pixel| widen(pixel[channels - 1]) == 0xffff).collect(),
    )
}
