/* A linker for the objects of COMPILE, which makes a .COM file:
 *
 *     LINK object+object...,program;
 *     LINK @file
 */
#include <stdio.h>
#include <string.h>

#define RET 0xC3

char line[1000];

int fail(char *what, char *path)
{
    printf("%s %s\n", what, path);
    return 1;
}

int main(int count, char **words)
{
    char *objects, *program, *path;
    FILE *input, *output;
    int byte;
    if (count != 2)
        return fail("usage:", "LINK object+object...,program;");
    if (words[1][0] != '@')
        strcpy(line, words[1]);
    else if (!(input = fopen(words[1] + 1, "r")) || !fread(line, 1, sizeof line - 1, input))
        return fail("cannot read", words[1] + 1);
    objects = strtok(line, ",");
    if (!(program = strtok(0, ";")) || !(output = fopen(program, "wb")))
        return fail("cannot create", program ? program : "a program with no name");
    for (path = strtok(objects, "+"); path; path = strtok(0, "+\r\n")) {
        if (!(input = fopen(path, "rb")))
            return fail("cannot open", path);
        while ((byte = getc(input)) != EOF)
            putc(byte, output);
        fclose(input);
    }
    putc(RET, output);
    fclose(output);
    return 0;
}
