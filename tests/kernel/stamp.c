/* stamp FROM TO: copies a text file in capitals, and ends it with the time of day. */
#include <ctype.h>
#include <dos.h>
#include <stdio.h>

int main(int argc, char **argv)
{
    FILE *from = fopen(argv[1], "r"), *to;
    union REGS regs;
    int c;

    if (!from) {
        fprintf(stderr, "cannot read %s\n", argv[1]);
        return 2;
    }
    to = fopen(argv[2], "w");
    while ((c = getc(from)) != EOF)
        putc(toupper(c), to);
    regs.h.ah = 0x2C;
    int86(0x21, &regs, &regs);
    fprintf(to, "%d:%d:%d.%d\n", regs.h.ch, regs.h.cl, regs.h.dh, regs.h.dl);
    return fclose(to);
}
