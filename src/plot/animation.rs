//! The frames as a GIF, and as an MP4 where ffmpeg is found.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use super::view::Pictures;
use crate::error::{Context, Result};

const MOST_FRAMES: usize = 201;
/// In pixels.
const LARGEST: [f64; 2] = [900.0, 600.0];
/// It lasts about this long, but shows from 5 to 25 frames a second.
const SECONDS: usize = 6;
/// A frame's 256 colours are chosen from one pixel in this many, which trades their fit for time.
const PALETTE_STRIDE: i32 = 10;

/// `None` if there is no ffmpeg.
fn start_film(path: &Path, [width, height]: [u32; 2], rate: usize) -> Option<Child> {
    let input =
        format!("-y -loglevel error -f rawvideo -pix_fmt rgb24 -s {width}x{height} -r {rate} -i - -pix_fmt yuv420p");
    // With a path from the root, no name is taken for an option or a protocol.
    let (mut ffmpeg, path) = (Command::new("ffmpeg"), std::path::absolute(path).ok()?);
    ffmpeg
        .args(input.split(' '))
        .arg(path)
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .ok()
}

impl Pictures<'_> {
    /// All frames have one range of colours. Returns whether there is an MP4 beside the GIF.
    pub(super) fn animate(&self, path: &Path) -> Result<bool> {
        let (count, failure) = (self.result.times.len(), format!("cannot draw {}", path.display()));
        let stride = (count - 1).div_ceil(MOST_FRAMES - 1).max(1);
        let frames: Vec<_> = (0..count).step_by(stride).collect();
        if stride > 1 {
            log::warn!("the animation skips frames: it shows one in {stride}, which is {} of {count}", frames.len());
        }
        let (range, rate) = (self.color_range(&frames)?, (frames.len() / SECONDS).clamp(5, 25));
        let size = self.strip_of(&[0], (1, LARGEST), range)?.size();
        let ([width, height], file) = (size.map(|pixels| pixels as u16), File::create(path).or_fail(&failure)?);
        let mut gif = gif::Encoder::new(BufWriter::new(file), width, height, &[]).or_fail(&failure)?;
        gif.set_repeat(gif::Repeat::Infinite).or_fail(&failure)?;
        let mut film = start_film(&path.with_extension("mp4"), size, rate);
        for frame in frames {
            let image = self.strip_of(&[frame], (1, LARGEST), range)?.scene().pixels().or_fail(&failure)?;
            let picture = gif::Frame::from_rgb_speed(width, height, &image, PALETTE_STRIDE);
            gif.write_frame(&gif::Frame { delay: (100.0 / rate as f64).round() as u16, ..picture })
                .or_fail(&failure)?;
            // If ffmpeg has given up, its exit code tells.
            let _ = film.as_mut().and_then(|film| film.stdin.as_mut()).map(|input| input.write_all(&image));
        }
        gif.into_inner().or_fail(&failure)?.flush().or_fail(&failure)?;
        let Some(ended) = film.map(Child::wait_with_output).transpose().or_fail(&failure)? else { return Ok(false) };
        if !ended.status.success() {
            log::warn!("ffmpeg could not make an MP4: {}", String::from_utf8_lossy(&ended.stderr).trim());
        }
        Ok(ended.status.success())
    }
}
