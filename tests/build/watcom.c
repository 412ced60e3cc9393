/* Stand-ins for Watcom's compiler, librarian and linker, chosen by -DCOMPILER, -DLIBRARIAN or
 * -DLINKER. They take the real ones' arguments. A source is lines to print, and #include "file".
 * An object or library is those lines, and a program is a .COM image that prints them. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

char text[4000], *words[200];
int count;
FILE *output;

/* The library's own turns ".." into "._". */
char *__fconv(char *path)
{
    return path;
}

FILE *must_open(char *path, char *mode)
{
    FILE *file = fopen(path, mode);
    if (!file) {
        printf("Error! cannot open %s\n", path);
        exit(1);
    }
    return file;
}

void take_words(int argc, char **argv)
{
    if (argv[1][0] != '@') {
        for (count = 0; count < argc - 1; count++)
            words[count] = argv[count + 1];
        return;
    }
    fread(text, 1, sizeof text - 1, must_open(argv[1] + 1, "rb"));
    for (words[0] = strtok(text, " \r\n"); words[count]; words[count] = strtok(0, " \r\n"))
        count++;
}

char *value_of(char *option)
{
    int at;
    for (at = 0; at < count; at++)
        if (!strncmp(words[at], option, strlen(option)))
            return words[at] + strlen(option);
    return ".";
}

void append(char *path)
{
    char line[100];
    FILE *input = must_open(path, "rb");
    while (fgets(line, sizeof line, input)) {
        char header[150];
        if (strncmp(line, "#include \"", 10)) {
            fputs(line, output);
            continue;
        }
        sprintf(header, "%s/%s", value_of("-i="), strtok(line + 10, "\""));
        append(header);
    }
    fclose(input);
}

int main(int argc, char **argv)
{
    int at = 0;
    take_words(argc, argv);
#ifdef COMPILER
    output = must_open(value_of("-fo="), "wb");
    append(words[count - 1]);
#endif
#ifdef LIBRARIAN
    while (words[at][0] == '-')
        at++;
    output = must_open(words[at], "wb");
    while (++at < count)
        append(words[at]);
#endif
#ifdef LINKER
    while (strcmp(words[at++], "name"))
        ;
    output = must_open(words[at], "wb");
    /* mov dx, 108h; mov ah, 9; int 21h; ret */
    fwrite("\272\010\001\264\011\315\041\303", 1, 8, output);
    while (strcmp(words[at++], "{"))
        ;
    for (; at < count; at++)
        if (strcmp(words[at], "}") && strcmp(words[at], "library"))
            append(words[at]);
    putc('$', output);
#endif
    fclose(output);
    return 0;
}
