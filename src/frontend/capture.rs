//! The screen as a PNG image.

use std::io;

use rundos_pc::Frame;

/// One image pixel for each of the mode's, with their shape on a 4:3 monitor noted in the file.
pub fn png(frame: &Frame) -> io::Result<Vec<u8>> {
    let (width, height) = (frame.width as u32, frame.height as u32);
    let mut image = Vec::new();
    let mut encoder = png::Encoder::new(&mut image, width, height);
    encoder.set_color(png::ColorType::Rgb);
    let unit = png::Unit::Unspecified;
    encoder.set_pixel_dims(Some(png::PixelDimensions { xppu: width * 3, yppu: height * 4, unit }));
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&frame.pixels)?;
    writer.finish()?;
    Ok(image)
}
