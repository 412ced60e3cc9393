//! The same random operations on an image and on a host directory.

use std::io::Read;

use fastrand::Rng;
use rundos_fs::*;

use crate::support::*;

type AnyDrive = dyn Drive + 'static;

fn random_path(random: &mut Rng) -> Vec<ShortName> {
    let mut text = ["", "", "d/", "e/", "d/e/"][random.usize(..5)].to_owned();
    text += ["a", "b.txt", "c.obj", "longname.ext", "d", "e"][random.usize(..6)];
    path(&text)
}

fn random_options(random: &mut Rng) -> OpenOptions<'static> {
    OpenOptions {
        details: Details::NONE,
        intent: rundos_fs::Intent::Program,
        access: [Access::Read, Access::Write, Access::ReadWrite][random.usize(..5).min(2)],
        sharing: [Sharing::DenyNone, Sharing::DenyWrite, Sharing::Compatibility]
            [random.usize(..6).min(2)],
        if_exists: [IfExists::Fail, IfExists::Replace, IfExists::Open][random.usize(..5).min(2)],
        create: random.bool(),
        attributes: Attributes::from_bits_truncate(random.u8(..2) * 2),
        now: THEN,
    }
}

/// One operation on an open file, and its result as text.
fn transfer(drive: &mut AnyDrive, random: &mut Rng, file: FileId, next: &mut u32) -> String {
    let position = if random.bool() { *next % 50_000 } else { random.u32(..30_000) };
    let length = [20, 600, 12_000].map(|most| random.usize(1..most))[random.usize(..3)];
    *next = position + length as u32;
    match random.u8(..20) {
        0 => format!("{:?}", drive.set_size(file, position)),
        1 => format!("{:?}", drive.size(file)),
        2 => format!("{:?}", drive.lock(file, position / 5000 * 5000, 100)),
        3..6 => format!("{:?}", drive.unlock(file, position / 5000 * 5000, 100)),
        6..13 => format!("{:?}", drive.bytes(file, position, length)),
        _ => {
            let data: Vec<u8> = (0..length).map(|_| random.u8(..)).collect();
            format!("{:?}", drive.write(file, position, &data))
        }
    }
}

fn run(drive: &mut AnyDrive, seed: u64) -> Vec<String> {
    let random = &mut Rng::with_seed(seed);
    let mut results = Vec::new();
    for _ in 0..150 {
        let (one, other) = (random_path(random), random_path(random));
        let result = match random.u8(..10) {
            0 | 1 => drive.create_directory(&one, THEN, Details::NONE),
            2 => drive.remove(&one, Kind::Directory),
            3 => drive.remove(&one, Kind::File),
            4 => drive.rename(&one, &other, Details::NONE),
            5 => {
                drive.set(&one, Property::Attributes(Attributes::from_bits_truncate(random.u8(..))))
            }
            _ => {
                let opened =
                    [&one, &one, &other].map(|path| drive.open(path, random_options(random)));
                results.push(format!("{:?}", opened.map(|open| open.map(|open| open.entry.size))));
                let (files, mut next): (Vec<_>, _) = (opened.into_iter().flatten().collect(), 0);
                for _ in 0..files.len() * 15 {
                    let file = files[random.usize(..files.len())].file;
                    results.push(transfer(drive, random, file, &mut next));
                }
                files.iter().try_for_each(|open| drive.close(open.file, Some(THEN)))
            }
        };
        results.push(format!("{one:?} {result:?}"));
    }
    results
}

/// Every file and directory: its path, its entry and its contents.
fn walk(drive: &mut AnyDrive, directory: &str) -> Vec<(String, Entry, Vec<u8>)> {
    let mut entries = drive.entries(&path(directory)).unwrap();
    entries.retain(|entry| entry.name.is_valid());
    entries.sort_by_key(|entry| entry.name);
    let mut all = Vec::new();
    for entry in entries {
        let entry = Entry { first_cluster: 0, ..entry };
        let name = format!("{directory}{}", String::from_utf8(entry.name.dotted()).unwrap());
        if entry.is_directory() {
            all.extend(walk(drive, &format!("{name}/")));
            // The host dates a directory by its last change, DOS by its creation.
            all.push((name, Entry { modified: THEN, ..entry }, Vec::new()));
        } else {
            all.push((name.clone(), entry, drive.contents(&path(&name)).unwrap()));
        }
    }
    all
}

#[test]
fn an_image_and_a_directory_behave_alike() {
    for seed in 0..12 {
        let (image, root) = (Image::new([1440, 20_000][seed as usize % 2]), directory_of(&[]));
        let (mut on_image, mut on_host) = (mounted(&image.path), mounted(&root));
        let results = run(&mut *on_image, seed).into_iter().zip(run(&mut *on_host, seed));
        for (step, (from_image, from_host)) in results.enumerate() {
            assert_eq!(from_image, from_host, "seed {seed}, step {step}");
        }
        on_image.flush().unwrap();
        image.check();
        let files = walk(&mut *on_image, "");
        assert!(files.len() > 3 && files == walk(&mut *on_host, ""), "seed {seed}");
        let second_reader =
            fatfs::FileSystem::new(std::io::Cursor::new(image.bytes()), fatfs::FsOptions::new())
                .unwrap();
        for (name, entry, contents) in files.iter().filter(|file| !file.1.is_directory()) {
            assert!(image.read_with_mtools(name) == *contents, "seed {seed}: {entry:?}");
            let mut read = Vec::new();
            second_reader.root_dir().open_file(name).unwrap().read_to_end(&mut read).unwrap();
            assert!(read == *contents, "seed {seed}: {entry:?}");
        }
    }
}
