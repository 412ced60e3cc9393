# In a directory with a default ACL, a new output of --build gets the permissions that any new file gets.
# Right value: acl(5), by which the default ACL takes the place of the umask; rundos without --build agrees.
mkdir out
needs python3 -c "
import os, struct
entries = [(1, 7, -1), (4, 7, -1), (0x20, 5, -1)]
os.setxattr('out', 'system.posix_acl_default', struct.pack('<I', 2) + b''.join(struct.pack('<HHi', *e) for e in entries))"
umask 022
dos -c 'echo x> out\plain.obj'
dos --build -c 'echo x> out\built.obj'
stat -c '%n %a' out/plain.obj out/built.obj
