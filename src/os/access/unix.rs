//! Owners, modes and access control lists. A mode is treated as the list that names only the file's group.

use std::collections::BTreeMap;
use std::fs::File;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;

/// The three bits of a mode: read, write, and execute or enter.
pub(super) type Rights = u32;
pub(super) const ALL: Rights = 0o7;
const ENTER: Rights = 0o1;

#[derive(Clone, Debug)]
pub(crate) struct Access {
    owner: u32,
    pub(super) group: u32,
    /// The bits of the mode above the rights, such as the one that gives a folder's files its group.
    special: u32,
    pub(super) owner_rights: Rights,
    pub(super) users: BTreeMap<u32, Rights>,
    /// The file's own group is among them.
    pub(super) groups: BTreeMap<u32, Rights>,
    pub(super) others: Rights,
    /// That of the access control list, if there is one. The rights of users and groups are already cut to it.
    pub(super) mask: Option<Rights>,
    #[cfg(target_vendor = "apple")]
    list: super::apple::List,
}

impl Access {
    pub fn of(path: &Path) -> Option<Self> {
        let found = path.metadata().ok()?;
        let (mode, group) = (found.mode(), found.gid());
        let access = Self {
            owner: found.uid(),
            group,
            special: mode & 0o7000,
            owner_rights: mode >> 6 & ALL,
            users: BTreeMap::new(),
            groups: [(group, mode >> 3 & ALL)].into(),
            others: mode & ALL,
            mask: None,
            #[cfg(target_vendor = "apple")]
            list: super::apple::List::of(path),
        };
        #[cfg(target_os = "linux")]
        let access = access.clone().with_list_of(path).unwrap_or_else(|_| access.private());
        Some(access)
    }

    /// Allows all but the owner only what `other` allows too.
    pub fn narrowed(self, other: Self) -> Self {
        #[cfg(target_vendor = "apple")]
        if self.list.denies_more(&other.list) {
            return Self { list: super::apple::List::default(), ..self.private() };
        }
        let (users, groups) =
            (self.users.keys().chain(other.users.keys()), self.groups.keys().chain(other.groups.keys()));
        Self {
            users: users.map(|&user| (user, self.of_user(user) & other.of_user(user))).collect(),
            groups: groups.map(|&group| (group, self.of_group(group) & other.of_group(group))).collect(),
            others: self.others & other.others,
            mask: self.mask.into_iter().chain(other.mask).reduce(|one, other| one | other),
            #[cfg(target_vendor = "apple")]
            list: self.list.shared_with(&other.list),
            ..self
        }
    }

    /// Allows nothing to those who may not enter `folder`.
    #[cfg(feature = "internals")]
    pub fn behind(self, folder: &Path) -> Self {
        let gate =
            Self::of(folder).map(|gate| gate.mapped(|rights| if rights & ENTER == 0 { 0 } else { ALL }));
        gate.into_iter().fold(self, Self::narrowed)
    }

    /// For a file in a folder with this access: whoever may write the one may write the other.
    pub fn for_file(self) -> Self {
        Self { special: 0, owner_rights: self.owner_rights & !ENTER, ..self.mapped(|rights| rights & !ENTER) }
    }

    /// Sets as much as it may, and never allows more instead. Only root can give a file away, and some file systems have
    /// no lists or no modes. The file must be private or empty, since it stays as it is if all fails.
    pub fn give_to(&self, file: &File, _path: &Path) {
        let _ = fchown(file, Some(self.owner), Some(self.group))
            .or_else(|_| fchown(file, None, Some(self.group)));
        let Ok(group) = file.metadata().map(|found| found.gid()) else { return };
        #[cfg(target_os = "linux")]
        let mode = self
            .give_list_to(file, group)
            .map(|mask| mask.map_or(self.plain_mode(group), |mask| mask << 3 | self.others));
        #[cfg(target_vendor = "apple")]
        let mode = self.list.give_to(file).map(|()| self.plain_mode(group));
        #[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
        let mode = std::io::Result::Ok(self.plain_mode(group));
        let mode = self.special | self.owner_rights << 6 | mode.unwrap_or(0);
        let _ = file.set_permissions(PermissionsExt::from_mode(mode));
    }

    /// As [`give_to`](Self::give_to), for a file or folder that is not open.
    pub fn give_to_path(&self, path: &Path) {
        if let Ok(file) = File::open(path) {
            self.give_to(&file, path);
        }
    }

    /// The rights of the group and of others for a file of `group` that has no list. Anyone whom an entry named may be
    /// among those.
    fn plain_mode(&self, group: u32) -> u32 {
        let of_users = least(self.users.values());
        let of_other_groups =
            least(self.groups.iter().filter(|(id, _)| **id != group).map(|(_, rights)| rights));
        (self.of_group(group) & of_users) << 3 | self.others & of_users & of_other_groups
    }

    /// The rights that every member of a group is sure to have, unless the list names the member.
    pub(super) fn of_group(&self, group: u32) -> Rights {
        self.groups.get(&group).copied().unwrap_or_else(|| self.of_anyone())
    }

    fn of_user(&self, user: u32) -> Rights {
        let unnamed = || if user == self.owner { self.owner_rights } else { self.of_anyone() };
        self.users.get(&user).copied().unwrap_or_else(unnamed)
    }

    fn of_anyone(&self) -> Rights {
        self.others & least(self.groups.values())
    }

    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    fn private(self) -> Self {
        self.mapped(|_| 0)
    }

    /// Changes the rights of all but the owner.
    pub(super) fn mapped(mut self, change: impl Fn(Rights) -> Rights) -> Self {
        let named = self.users.values_mut().chain(self.groups.values_mut());
        named.chain(&mut self.mask).chain([&mut self.others]).for_each(|rights| *rights = change(*rights));
        self
    }
}

fn least<'a>(rights: impl Iterator<Item = &'a Rights>) -> Rights {
    rights.fold(ALL, |least, rights| least & rights)
}
