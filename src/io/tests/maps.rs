use super::{CELLS, MAP, SCENARIO, Scratch, assert_refused};
use crate::io::{movingai, nav2};
use crate::testing::reference;
use image::{DynamicImage, GrayImage, ImageFormat};

pub fn encoded(image: DynamicImage, format: ImageFormat) -> Vec<u8> {
    let mut bytes = std::io::Cursor::new(Vec::new());
    image.write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

#[test]
fn every_kind_of_image_gives_the_map_servers_grid() {
    let scratch = Scratch::new("images");
    // Blocks of 8 x 8, which JPEG keeps nearly as they are.
    let grey = DynamicImage::ImageLuma8(GrayImage::from_fn(16, 16, |x, y| {
        [[[0], [254]], [[150], [254]]][y as usize / 8][x as usize / 8].into()
    }));
    let wanted: Vec<i8> = (0..256).map(|index| [[-1, 0], [100, 0]][index / 128][index % 16 / 8]).collect();
    let ascii = |most: u32| {
        format!(
            "P2\n# a comment\n16 16\n{most}\n{}\n",
            grey.as_bytes()
                .iter()
                .map(|&shade| format!("{} ", u32::from(shade) * most / 255))
                .collect::<String>()
        )
    };
    let deep: Vec<u8> = grey.as_bytes().iter().flat_map(|&shade| [shade, shade]).collect();
    let images = [
        [b"P5\n# CREATOR: map_saver\n16 16\n255\n", grey.as_bytes()].concat(),
        [b"P5 16 16 65535\n", &deep[..]].concat(),
        ascii(255).into_bytes(),
        ascii(1000).replace('\n', "\r\n").into_bytes(),
        encoded(grey.clone(), ImageFormat::Png),
        encoded(grey.to_luma16().into(), ImageFormat::Png),
        encoded(grey.to_rgb8().into(), ImageFormat::Png),
        encoded(grey.to_rgba16().into(), ImageFormat::Png),
        encoded(grey.to_luma_alpha8().into(), ImageFormat::Png),
        include_bytes!("../../../tests/fixtures/palette.png").to_vec(),
        encoded(grey.to_rgb8().into(), ImageFormat::Bmp),
        encoded(grey.clone(), ImageFormat::Jpeg),
    ];
    for (index, image) in images.iter().enumerate() {
        assert_eq!(scratch.values(MAP, image).unwrap(), wanted, "image {index}");
        assert_refused(scratch.values(MAP, &image[..image.len() * 2 / 3]), "bad image");
    }
}

#[test]
fn modes_colour_and_alpha_follow_the_map_server() {
    let scratch = Scratch::new("modes");
    let shades = b"P5 4 1 255 \x00\x64\xcd\xff";
    assert_eq!(scratch.values(MAP, shades).unwrap(), [100, -1, -1, 0]);
    assert_eq!(scratch.values(&MAP.replace("0.196", "0.25"), shades).unwrap(), [100, -1, 0, 0]);
    assert_eq!(scratch.values(&MAP.replace("negate: 0", "negate: 1"), shades).unwrap(), [0, -1, 100, 100]);
    assert_eq!(scratch.values(&format!("{MAP}mode: scale"), shades).unwrap(), [100, 91, 0, 0]);
    assert_eq!(scratch.values(&format!("{MAP}mode: RAW"), shades).unwrap(), [0, 100, -1, -1]);
    // Red is dark by Rec. 601, yellow is bright, and white that is not opaque is unknown.
    let colours =
        image::RgbaImage::from_raw(3, 1, vec![255, 0, 0, 255, 255, 255, 0, 255, 255, 255, 255, 254]).unwrap();
    assert_eq!(scratch.values(MAP, encoded(colours.into(), ImageFormat::Png)).unwrap(), [100, 0, -1]);
}

#[test]
fn an_image_is_found_by_any_path_and_a_stale_one_gets_a_warning() {
    let scratch = Scratch::new("paths");
    let image = scratch.put("my floor.pgm", b"P5 1 1 255 \xfe");
    for (path, warns) in [
        ("my floor.pgm", false),
        (image.to_str().unwrap(), false),
        ("/old/maps/my floor.pgm", true),
        ("C:\\maps\\my floor.pgm", true),
    ] {
        let mut warnings = Vec::new();
        assert_eq!(
            nav2::load(&scratch.put("floor.yaml", MAP.replace("floor.pgm", path)), &mut warnings)
                .unwrap()
                .values,
            [0]
        );
        assert_eq!(warnings.iter().any(|warning| warning.contains("lies beside")), warns, "{path}");
    }
}

#[test]
fn the_reference_maps_have_the_cell_counts_that_the_map_server_gives() {
    for path in reference("data/rosmaps", "yaml") {
        let folder = path.parent().unwrap();
        let sources = std::fs::read_to_string(folder.with_file_name("SOURCES.md")).unwrap();
        let row = sources
            .lines()
            .find(|row| row.starts_with(&format!("| {} |", folder.file_name().unwrap().display())))
            .unwrap();
        let values = nav2::load(&path, &mut Vec::new()).unwrap().values;
        let counts =
            [0, 100, -1].map(|wanted| values.iter().filter(|&&value| value == wanted).count().to_string());
        assert_eq!(counts.join(" / "), row.split('|').nth(7).unwrap().trim(), "{path:?}");
    }
}

#[test]
fn bad_maps_are_refused_with_the_cause() {
    let scratch = Scratch::new("bad-maps");
    let pixel = b"P5 1 1 255 \xfe";
    for (good, bad, words) in [
        ("0.5", "0", "resolution is 0"),
        ("resolution", "resolutoin", "did you mean \"resolution\"?"),
        ("negate: 0\n", "", "`negate` is missing"),
        ("1.0,", ".nan,", "finite"),
        ("0.196", "0.9", "swap them"),
    ] {
        assert_refused(scratch.values(&MAP.replace(good, bad), pixel), words);
    }
    assert_refused(scratch.values(MAP, b"P5 5000 5000 255 \xfe"), "the file ends before them");
    assert_refused(scratch.values(MAP, b"P5 50000 50000 255 \xfe"), "over the limit");
    assert_refused(movingai::parse_map(&CELLS.replace("height 2", "height 3")), "the header says 3 x 3");
    assert_refused(
        movingai::parse_scenario(SCENARIO, &movingai::parse_map(CELLS).unwrap(), Some(3)),
        "it has 2 rows",
    );
}
