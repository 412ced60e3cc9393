# Under --build, copies and read-only files get the permissions that they get without it, whatever the umask or a default ACL.
# Right value: the same run without --build.
mkdir plain built acl acl/plain acl/built
needs python3 -c "
import os, struct
entries = [(1, 7, -1), (4, 7, -1), (0x20, 5, -1)]
for name in 'acl/plain', 'acl/built':
    os.setxattr(name, 'system.posix_acl_default', struct.pack('<I', 2) + b''.join(struct.pack('<HHi', *e) for e in entries))"
for mode in 600 644 755; do echo x > $mode.bin; chmod $mode $mode.bin; done
printf '@copy *.bin %%1 > nul\r\n@echo x> %%1\\new\r\n@echo x> %%1\\ro\r\n@attrib +r %%1\\ro\r\n' > case.bat
modes() { (cd "$1" && stat -c '%n %a' ./*); }
umask 077
for parent in . acl; do
    dos case.bat "$parent\\plain"
    dos --build case.bat "$parent\\built"
    diff <(modes $parent/plain) <(modes $parent/built) && modes $parent/built | xargs
done
