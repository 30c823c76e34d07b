//! Telling a file's format from its first bytes, and the way from one that is not read to one that is.

use std::io::Read;
use std::path::Path;

use crate::error::{Context, Error, Result, refuse};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Hdf5,
    ClassicNetcdf,
    Image,
    Text,
}

const FROM_PARAVIEW: &str = "open it in ParaView, apply Contour for an outline or Resample To Image and Cell Centers for \
                             a field, and save the data as CSV";
const FROM_NUMPY: &str = "in Python, `h5py.File('data.h5', 'w')['u'] = numpy.load(path)`, for each array and axis";
const FROM_SHEET: &str = "save the sheet as CSV";
const FROM_DRAWING: &str = "export it as a PNG image, and use kind = \"image\"";
const FROM_MAP: &str = "in Python, `geopandas.read_file(path).get_coordinates().to_csv('outline.csv')`";
const TO_PNG: &str = "convert it with `magick FILE picture.png`";

/// A format's name, its first bytes, its extensions, and how to convert it.
type Other<'a> = (&'a str, &'a [&'a [u8]], &'a [&'a str], &'a str);

const OTHERS: [Other; 19] = [
    ("a NumPy array", &[b"\x93NUMPY"], &["npy", "npz"], FROM_NUMPY),
    ("a MATLAB file older than v7.3", &[b"MATLAB 5"], &[], "save it again with `save(name, '-v7.3')`"),
    (
        "a VTK file",
        &[b"# vtk DataFile", b"<VTKFile"],
        &["vtk", "vti", "vtp", "vtr", "vts", "vtu", "pvd"],
        FROM_PARAVIEW,
    ),
    ("an OpenFOAM file", &[b"/*-------", b"FoamFile"], &["foam"], FROM_PARAVIEW),
    ("a binary Tecplot file", &[b"#!TDV", b"#!SZPLT"], &["szplt"], "write it from Tecplot as ASCII, in POINT format"),
    ("a mesh", &[b"solid ", b"ply\n", b"$MeshFormat"], &["stl", "obj", "ply", "msh", "xmf", "xdmf"], FROM_PARAVIEW),
    ("a GRIB file", &[b"GRIB"], &["grb", "grb2", "grib", "grib2"], "convert it with `cdo -f nc copy FILE data.nc`"),
    ("an HDF4 file", &[b"\x0e\x03\x13\x01"], &[], "convert it with `h4toh5`"),
    ("a spreadsheet", &[b"\xd0\xcf\x11\xe0"], &["xls", "xlsx", "ods"], FROM_SHEET),
    ("an SVG drawing", &[b"<svg"], &["svg"], FROM_DRAWING),
    ("a PDF or PostScript drawing", &[b"%PDF-", b"%!PS"], &[], FROM_DRAWING),
    ("a CAD drawing", &[b"AC10", b"ISO-10303"], &["dxf", "dwg", "iges", "igs"], FROM_DRAWING),
    ("a GeoJSON, JSON or shapefile map", &[b"{\"", b"{\n"], &["json", "geojson", "shp", "kml"], FROM_MAP),
    ("a binary DaVis file", &[], &["vc7", "im7"], "export it from DaVis as a text table"),
    ("a Parquet table", &[b"PAR1"], &[], "in Python, `pandas.read_parquet(path).to_csv('table.csv')`"),
    ("a WebP, HEIC, GIF or BMP image", &[b"RIFF", b"GIF8"], &["heic", "avif", "bmp", "pgm", "ppm", "pbm"], TO_PNG),
    ("a compressed file", &[b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"], &[], "decompress it first"),
    ("a zip archive", &[b"PK\x03\x04"], &[], "unpack it first"),
    ("an XML file", &[b"<?xml"], &[], FROM_PARAVIEW),
];

impl Format {
    /// Refuses a format that no reader takes.
    pub fn of(path: &Path) -> Result<Self> {
        const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";
        const IMAGES: [&[u8]; 6] = [b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"];
        let mut start = Vec::new();
        let read = std::fs::File::open(path).and_then(|file| file.take(1 << 17).read_to_end(&mut start));
        read.or_refuse(format_args!("cannot read {}", path.display()))?;
        // A user block, such as MATLAB's, moves the signature to a power of two.
        let mut offsets = std::iter::once(0).chain((9..17).map(|power| 1 << power));
        let starts_with_any = |marks: &[&[u8]]| marks.iter().any(|mark| start.starts_with(mark));
        if offsets.any(|offset| start.get(offset..).is_some_and(|rest| rest.starts_with(HDF5))) {
            return Ok(Self::Hdf5);
        } else if starts_with_any(&[b"CDF\x01", b"CDF\x02", b"CDF\x05"]) {
            return Ok(Self::ClassicNetcdf);
        } else if starts_with_any(&IMAGES) {
            return Ok(Self::Image);
        }
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let by_extension = OTHERS.iter().find(|other| other.2.contains(&extension.as_str()));
        // A table's title may start with any word.
        let is_table = ["csv", "txt", "dat", "tsv", "xy"].contains(&extension.as_str()) && !start.contains(&0);
        match by_extension.or(OTHERS.iter().find(|other| !is_table && starts_with_any(other.1))) {
            Some((name, .., advice)) => refuse!("{} is {name}, which is not read; {advice}", path.display()),
            None => Ok(Self::Text),
        }
    }

    /// For a file that another reader would take.
    pub fn mismatch(self, path: &Path, expected: &str) -> Error {
        let (name, advice) = match self {
            Self::Hdf5 | Self::ClassicNetcdf => ("an HDF5 or NetCDF file", "as a shape it is kind = \"field\""),
            Self::Image => ("an image", "as a shape it is kind = \"image\""),
            Self::Text => ("not in a binary format that is known", "a table of points is kind = \"polygon\""),
        };
        Error::Input(format!("expected {expected}, but {} is {name}; {advice}", path.display()))
    }
}
