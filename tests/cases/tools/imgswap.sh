# A user changes the disk by copying the next image over the mounted one. A file that is then copied has the bytes
# of a file of that name on one of the disks, or the copy fails.
# Right value: our own promise that a damaged image is refused; a real drive reports the change of disk.
asm floppy one.img
asm floppy two.img
yes one | head -c 5000 > one.dat
yes two | head -c 5000 > two.dat
dos --drive A=one.img -c 'copy one.dat a:' > /dev/null
dos --drive A=two.img -c 'copy two.dat a:' > /dev/null
cp one.img drive.img
{
    echo 'dir a: > seen'
    for _ in $(seq 100); do [ -s seen ] && break; sleep 0.1; done
    sleep 0.2
    cp two.img drive.img
    echo 'copy a:one.dat got.dat'
} | dos --drive A=drive.img,ro > /dev/null 2>&1
sound() { [ ! -s got.dat ] || cmp -s got.dat one.dat; }
say 'right bytes, or no copy' sound
