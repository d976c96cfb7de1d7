//! What the tables say of a khi file's insides, which the library keeps to itself. Read from version 1's layout.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use anyhow::{Result, ensure};
use serde::Serialize;
use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, IntoBytes};

const TREE: u32 = 3;
const GRAPH: u32 = 15;

#[derive(Serialize)]
pub struct Shape {
    /// The levels of the tree.
    pub height: u32,
    pub adjacency_bytes: u64,
}

#[derive(FromBytes, IntoBytes)]
#[repr(C)]
struct Header {
    _magic: [u8; 8],
    version: U32,
    sections: U32,
    _rest: [u8; 16],
}

#[derive(FromBytes, IntoBytes)]
#[repr(C)]
struct Section {
    kind: U32,
    _index: U32,
    offset: U64,
    bytes: U64,
    _rest: [u8; 8],
}

#[derive(FromBytes, IntoBytes)]
#[repr(C)]
struct Node {
    _rows: [U32; 2],
    /// Zero in a leaf. The right child follows it.
    left: U32,
    _rest: [u8; 8],
}

pub fn read(path: &Path) -> Result<Shape> {
    // Once the library has verified the file, its directory and tree can be trusted.
    khi::Index::open(path)?.verify()?;
    let file = &mut File::open(path)?;
    let header = Header::read_from_io(&mut *file)?;
    ensure!(header.version == 1, "{} is in version {} of the format", path.display(), header.version);
    let mut shape = Shape { height: 0, adjacency_bytes: 0 };
    for section in read_many::<Section>(file, header.sections.get() as usize)? {
        if section.kind == GRAPH {
            shape.adjacency_bytes += section.bytes.get();
        } else if section.kind == TREE {
            file.seek(SeekFrom::Start(section.offset.get()))?;
            shape.height = height(&read_many(file, section.bytes.get() as usize / size_of::<Node>())?, 0);
        }
    }
    Ok(shape)
}

fn height(nodes: &[Node], at: usize) -> u32 {
    match nodes.get(at).map(|node| node.left.get() as usize) {
        None => 0,
        Some(0) => 1,
        Some(left) => 1 + height(nodes, left).max(height(nodes, left + 1)),
    }
}

fn read_many<T: FromBytes + IntoBytes>(file: &mut File, count: usize) -> Result<Vec<T>> {
    let mut values: Vec<T> = std::iter::repeat_with(T::new_zeroed).take(count).collect();
    file.read_exact(values.as_mut_slice().as_mut_bytes())?;
    Ok(values)
}
