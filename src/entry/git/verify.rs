//! Checks a stored pack against its entry's metadata and its own checksum.

use std::fs;
use std::io::{self, Read, Seek};

use super::metadata::{History, Pack};
use super::packfile::{HEADER, TRAILER, checksum, header};
use crate::entry::verify::Inspection;
use crate::error::{Problem, Result};
use crate::model::File;
use crate::system::disk;

/// `packed` are the files of one of the entry's artifacts. Git checks each object as it clones.
pub async fn verify(
    inspection: &mut Inspection<'_>,
    history: &History,
    packed: &[File],
) -> Result<()> {
    let pack = history.packs.iter().find(|pack| packed.contains(&pack.file)).cloned();
    let pack =
        pack.ok_or_else(|| inspection.finding(Problem::corrupt("the metadata lacks this pack")))?;
    let copy = inspection.download(&pack.file).await?;
    match disk::blocking(move || is_whole(copy, &pack)).await.map_err(Problem::from)? {
        true => Ok(()),
        false => Err(inspection
            .finding(Problem::corrupt("this is not the git pack that the metadata describes"))),
    }
}

fn is_whole(mut file: fs::File, pack: &Pack) -> io::Result<bool> {
    if pack.file.size < HEADER + TRAILER {
        return Ok(false);
    }
    let (mut start, mut end) = ([0; HEADER as usize], [0; TRAILER as usize]);
    file.read_exact(&mut start)?;
    file.rewind()?;
    let computed = checksum((&file).take(pack.file.size - TRAILER))?;
    file.read_exact(&mut end)?;
    Ok(start[..] == header(pack.objects) && computed == end)
}
