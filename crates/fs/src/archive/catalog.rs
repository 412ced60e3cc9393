//! The tree of an archive. A directory gets its 8.3 names when it is first used.

use std::collections::HashMap;
use std::io;

use rundos_roms::CodePage;

use crate::host::names::{alias_stem, numbered};
use crate::long_name::folded;
use crate::{Attributes, FsError, FsResult, ShortName, Timestamp};

pub const ROOT: usize = 0;
pub const MAX_ENTRIES: usize = 500_000;

#[derive(Default)]
pub struct Member {
    pub name: String,
    /// An ISO image may have one beside the name that DOS is meant to see.
    pub long: Option<String>,
    pub attributes: Attributes,
    pub modified: Timestamp,
    pub size: u64,
    /// Where the format finds the member again.
    pub place: u64,
    pub parent: usize,
    pub children: Vec<usize>,
}

impl Member {
    pub fn long_name(&self) -> &str {
        self.long.as_ref().unwrap_or(&self.name)
    }

    pub fn is_directory(&self) -> bool {
        self.attributes.contains(Attributes::DIRECTORY)
    }
}

#[derive(Default)]
pub struct Names {
    /// In the order of the directory's children.
    pub short: Vec<ShortName>,
    members: HashMap<ShortName, usize>,
    by_long: HashMap<String, Vec<(ShortName, usize)>>,
}

pub struct Catalog {
    pub members: Vec<Member>,
    pub page: CodePage,
    names: HashMap<usize, Names>,
}

impl Catalog {
    pub fn new(page: CodePage) -> Self {
        let (attributes, modified) = (Attributes::DIRECTORY, Timestamp::EPOCH);
        let members = vec![Member { attributes, modified, ..Member::default() }];
        Self { members, page, names: HashMap::new() }
    }

    pub fn add(&mut self, member: Member) -> io::Result<usize> {
        let number = self.members.len();
        if number > MAX_ENTRIES {
            return Err(io::Error::other(format!("it has more than {MAX_ENTRIES} entries")));
        }
        self.members[member.parent].children.push(number);
        self.members.push(member);
        Ok(number)
    }

    pub fn set_code_page(&mut self, page: CodePage) {
        if std::mem::replace(&mut self.page, page) != page {
            self.names.clear();
        }
    }

    fn give_names(members: &[Member], directory: usize, page: CodePage) -> Names {
        let (children, mut names) = (&members[directory].children, Names::default());
        for &child in children {
            let plain = ShortName::of_host(members[child].name.as_ref(), page);
            let own = plain.filter(|&name| *names.members.entry(name).or_insert(child) == child);
            names.short.push(own.unwrap_or(ShortName::BLANK));
        }
        // In byte order, so that the aliases are those of the unpacked directory.
        let mut order: Vec<_> = children.iter().copied().enumerate().collect();
        order.sort_by_key(|&(_, child)| members[child].long_name());
        let (mut last_numbers, mut widths) = (HashMap::new(), HashMap::new());
        for (at, child) in order {
            let (long, name) = (members[child].long_name(), &mut names.short[at]);
            if *name == ShortName::BLANK {
                let stem = alias_stem(long.as_ref(), page);
                // Stems that are alike once cut for a tail count together, or each would try
                // all the numbers that the others have taken.
                let digits = widths.entry(stem).or_insert(1);
                loop {
                    let (first, end) = (10_u32.pow(*digits - 1), 10_u32.pow(*digits));
                    let next = last_numbers.entry(numbered(stem, first, page)).or_insert(first);
                    let is_free =
                        |&number: &u32| !names.members.contains_key(&numbered(stem, number, page));
                    *next = (*next..end).find(is_free).unwrap_or(end);
                    if *next < end {
                        *name = numbered(stem, *next, page);
                        break;
                    }
                    *digits += 1;
                }
                names.members.insert(*name, child);
            }
            names.by_long.entry(folded(long)).or_default().push((*name, child));
        }
        names
    }

    pub fn names(&mut self, directory: usize) -> &Names {
        let (members, page) = (&self.members, self.page);
        self.names.entry(directory).or_insert_with(|| Self::give_names(members, directory, page))
    }

    pub fn child(&mut self, directory: usize, name: ShortName) -> Option<usize> {
        self.names(directory).members.get(&name).copied()
    }

    pub fn directory(&mut self, path: &[ShortName]) -> FsResult<usize> {
        path.iter().try_fold(ROOT, |above, &name| {
            let found = self.child(above, name).filter(|&at| self.members[at].is_directory());
            found.ok_or(FsError::PathNotFound)
        })
    }

    pub fn existing(&mut self, path: &[ShortName]) -> FsResult<usize> {
        let Some((&name, above)) = path.split_last() else { return Ok(ROOT) };
        let directory = self.directory(above)?;
        self.child(directory, name).ok_or(FsError::FileNotFound)
    }

    /// The entry that is spelled just so, or else one that differs in letter case.
    pub fn called(&mut self, directory: usize, long: &str) -> Option<ShortName> {
        let twins = self.names(directory).by_long.get(&folded(long)).cloned().unwrap_or_default();
        let exact = twins.iter().find(|twin| self.members[twin.1].long_name() == long);
        exact.or(twins.first()).map(|twin| twin.0).or_else(|| {
            let short = ShortName::of_host(long.as_ref(), self.page)?;
            self.child(directory, short).and(Some(short))
        })
    }

    /// With slashes, from the root.
    pub fn path(&self, member: usize) -> String {
        let above = |&at: &usize| Some(self.members[at].parent);
        let steps = std::iter::successors(Some(member), above).take_while(|&at| at != ROOT);
        let mut names: Vec<_> = steps.map(|at| self.members[at].long_name()).collect();
        names.reverse();
        names.join("/")
    }
}
