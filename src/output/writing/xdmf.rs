//! A side file through which ParaView before 5.12 reads a dense result. It holds no text of the user's.

use std::path::Path;

use super::skeleton::EDGES;
use super::{Header, Layout, RESULT_FILE, XDMF_FILE};
use crate::error::{Context, Result};

pub fn write_beside(result: &Path, header: &Header, times: &[f64]) -> Result<()> {
    if header.layout != Layout::Dense {
        return Ok(());
    }
    let ([nx, ny], [x, y], h, frames) = (header.grid.cells, header.grid.lower, header.grid.spacing, times.len());
    let numbers =
        |values: String| format!(r#"<DataItem Format="XML" Dimensions="3" Precision="8">{values}</DataItem>"#);
    // One layer of cells in 3D, as a 2D mesh would lie in the y-z plane.
    let edges = |axis: usize| {
        let (count, name) = (header.grid.cells[axis] + 1, EDGES[axis]);
        format!(r#"<DataItem Format="HDF" Dimensions="{count}" Precision="8">{RESULT_FILE}:/{name}</DataItem>"#)
    };
    let depth = format!(r#"<DataItem Format="XML" Dimensions="2" Precision="8">0 {h:e}</DataItem>"#);
    let (topology, geometry, items) = match header.grid.is_graded() {
        true => ("3DRectMesh", "VXVYVZ", edges(0) + &edges(1) + &depth),
        false => (
            "3DCoRectMesh",
            "ORIGIN_DXDYDZ",
            numbers(format!("0 {y:e} {x:e}")) + &numbers(format!("{h:e} {h:e} {h:e}")),
        ),
    };
    let mesh = format!(
        r#"<Topology TopologyType="{topology}" Dimensions="2 {} {}"/><Geometry GeometryType="{geometry}">{items}</Geometry>"#,
        ny + 1,
        nx + 1,
    );
    let mut text = String::from(
        "<?xml version=\"1.0\"?>\n<Xdmf Version=\"2.0\"><Domain><Grid GridType=\"Collection\" CollectionType=\"Temporal\">\n",
    );
    for (frame, time) in times.iter().enumerate() {
        text += &format!("<Grid><Time Value=\"{time:e}\"/>{mesh}\n");
        for name in header
            .quantities
            .iter()
            .map(|quantity| -> &str { quantity.name() })
            .chain(header.flow_fields.iter().map(String::as_str))
        {
            // The frame is selected twice. The Xdmf3 readers skip a HyperSlab, and take the text after the bar; they do
            // not know `Type` for `ItemType`. The Xdmf2 reader does, and takes the nested items.
            let (dataset, all) = (format!("{RESULT_FILE}:/{name}"), format!("{frames} {ny} {nx}"));
            text += &format!(
                "<Attribute Name=\"{name}\" Center=\"Cell\">\
                 <DataItem Type=\"HyperSlab\" Format=\"HDF\" Dimensions=\"1 {ny} {nx}\" NumberType=\"Float\" Precision=\"8\">\
                 {dataset}|{frame} 0 0:1 1 1:1 {ny} {nx}:{all}\
                 <DataItem Format=\"XML\" Dimensions=\"3 3\" NumberType=\"Int\">{frame} 0 0 1 1 1 1 {ny} {nx}</DataItem>\
                 <DataItem Format=\"HDF\" Dimensions=\"{all}\" Precision=\"8\">{dataset}</DataItem></DataItem></Attribute>\n"
            );
        }
        text += "</Grid>\n";
    }
    let path = result.with_file_name(XDMF_FILE);
    std::fs::write(&path, text + "</Grid></Domain></Xdmf>\n").or_fail(format_args!("cannot write {}", path.display()))
}
