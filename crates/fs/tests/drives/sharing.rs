//! Sharing modes and locks between handles, on both kinds of drive.

use rundos_fs::Access::*;
use rundos_fs::Sharing::*;
use rundos_fs::*;

use crate::support::*;

fn on_each_drive(test: impl Fn(&mut (dyn Drive + 'static))) {
    let (root, image) = (directory_of(&[]), Image::new(360));
    for mut drive in [mounted(&root), mounted(&image.path)] {
        drive.put("a", b"0123456789").unwrap();
        test(&mut *drive);
    }
}

#[test]
fn a_second_open_needs_the_consent_of_both() {
    on_each_drive(|drive| {
        for (first, second, allowed) in [
            ((ReadWrite, Compatibility), (ReadWrite, Compatibility), true),
            ((Read, DenyWrite), (Read, Compatibility), true),
            ((Read, DenyWrite), (Read, DenyWrite), true),
            ((Write, DenyRead), (Write, DenyNone), true),
            ((Read, DenyWrite), (Write, Compatibility), false),
            ((Write, DenyNone), (Read, DenyWrite), false),
            ((Read, Compatibility), (Write, DenyRead), false),
            ((Read, DenyAll), (Read, DenyNone), false),
        ] {
            let file = drive.shared("a", first.0, first.1).unwrap();
            let other = drive.shared("a", second.0, second.1);
            let expected = (!allowed).then_some(FsError::SharingViolation);
            assert_eq!(other.err(), expected, "{first:?} then {second:?}");
            for file in other.into_iter().chain([file]) {
                drive.close(file, None).unwrap();
            }
        }
    });
}

#[test]
fn a_refused_create_leaves_the_contents() {
    on_each_drive(|drive| {
        drive.shared("a", Read, DenyWrite).unwrap();
        assert_eq!(drive.put("a", b""), Err(FsError::SharingViolation));
        assert_eq!(drive.text("a").unwrap(), "0123456789");
    });
}

#[test]
fn a_lock_keeps_other_handles_out_of_its_region() {
    on_each_drive(|drive| {
        let owner = drive.shared("a", Read, DenyNone).unwrap();
        let other = drive.shared("a", ReadWrite, Compatibility).unwrap();
        assert_eq!(drive.bytes(other, 0, 1).unwrap(), b"0");
        drive.lock(owner, 2, 3).unwrap();
        assert_eq!(drive.bytes(owner, 2, 3).unwrap(), b"234");
        assert_eq!(drive.bytes(other, 0, 2).unwrap(), b"01");
        let refused = [
            drive.bytes(other, 4, 1).err(),
            drive.write(other, 0, b"xyz").err(),
            drive.set_size(other, 1).err(),
            drive.lock(other, 4, u32::MAX).err(),
            drive.lock(owner, 3, 1).err(),
            drive.unlock(owner, 2, 2).err(),
        ];
        assert_eq!(refused, [Some(FsError::LockViolation); 6]);
        drive.close(owner, None).unwrap();
        assert_eq!(drive.write(other, 0, b"xyz"), Ok(3));
    });
}

#[test]
fn a_program_may_rename_and_delete_what_it_has_open() {
    on_each_drive(|drive| {
        let file = drive.shared("a", ReadWrite, DenyAll).unwrap();
        drive.create_directory(&path("sub"), THEN, Details::NONE).unwrap();
        drive.rename(&path("a"), &path("sub/b"), Details::NONE).unwrap();
        assert_eq!(drive.bytes(file, 0, 2).unwrap(), b"01");
        drive.remove(&path("sub/b"), Kind::File).unwrap();
        drive.close(file, Some(THEN)).unwrap();
        assert_eq!(drive.names("sub"), [".", ".."]);
    });
}
