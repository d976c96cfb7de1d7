//! Access control lists, as Linux keeps them in an extended attribute.

use std::fs::File;
use std::io;
use std::path::Path;

use rustix::fs::{XattrFlags, fremovexattr, fsetxattr, getxattr};
use rustix::io::Errno;

use super::unix::{ALL, Access, Rights};

const ATTRIBUTE: &str = "system.posix_acl_access";
const VERSION: [u8; 4] = 2_u32.to_le_bytes();
/// No extended attribute is larger.
const MOST_BYTES: usize = 64 << 10;

// The tags of the entries, in the order that the kernel wants.
const OWNER: u16 = 0x01;
const USER: u16 = 0x02;
const OWN_GROUP: u16 = 0x04;
const GROUP: u16 = 0x08;
const MASK: u16 = 0x10;
const OTHERS: u16 = 0x20;
const NO_ID: u32 = u32::MAX;

impl Access {
    /// Adds the list of the file whose mode this is.
    pub(super) fn with_list_of(mut self, path: &Path) -> io::Result<Self> {
        let mut stored = vec![0; MOST_BYTES];
        let length = match getxattr(path, ATTRIBUTE, &mut stored[..]) {
            Err(Errno::NODATA | Errno::NOTSUP) => return Ok(self),
            outcome => outcome?,
        };
        let entries = stored[..length].strip_prefix(&VERSION).ok_or(io::ErrorKind::InvalidData)?;
        // With a list, the group's bits of the mode are the mask.
        let mask = self.of_group(self.group);
        self.groups.clear();
        for &[tag, _, rights, _, id @ ..] in entries.as_chunks::<8>().0 {
            let (rights, id) = (Rights::from(rights) & mask & ALL, u32::from_le_bytes(id));
            match tag.into() {
                USER => _ = self.users.insert(id, rights),
                OWN_GROUP => *self.groups.entry(self.group).or_default() |= rights,
                GROUP => *self.groups.entry(id).or_default() |= rights,
                _ => {}
            }
        }
        self.mask = Some(mask);
        Ok(self)
    }

    /// Gives the list to a file of `group`, and returns its mask. If there is no list, or the file can have none, it
    /// removes the one that the file got from its folder.
    pub(super) fn give_list_to(&self, file: &File, group: u32) -> io::Result<Option<Rights>> {
        let is_set = |&mask: &Rights| {
            fsetxattr(file, ATTRIBUTE, &self.encode(group, mask), XattrFlags::empty()).is_ok()
        };
        if let Some(mask) = self.mask.filter(is_set) {
            return Ok(Some(mask));
        }
        match fremovexattr(file, ATTRIBUTE) {
            Ok(()) | Err(Errno::NODATA | Errno::NOTSUP) => Ok(None),
            Err(cause) => Err(cause.into()),
        }
    }

    fn encode(&self, group: u32, mask: Rights) -> Vec<u8> {
        let mut entries = vec![(OWNER, self.owner_rights, NO_ID)];
        entries.extend(self.users.iter().map(|(&id, &rights)| (USER, rights, id)));
        entries.push((OWN_GROUP, self.of_group(group), NO_ID));
        entries.extend(
            self.groups.iter().filter(|(id, _)| **id != group).map(|(&id, &rights)| (GROUP, rights, id)),
        );
        entries.extend([(MASK, mask, NO_ID), (OTHERS, self.others, NO_ID)]);
        let words = entries.into_iter().flat_map(|(tag, rights, id)| [u32::from(tag) | rights << 16, id]);
        VERSION.into_iter().chain(words.flat_map(u32::to_le_bytes)).collect()
    }
}
