/* A compiler with the habits of its period, for a language of two statements:
 *
 *     print TEXT
 *     include FILE
 *
 *     COMPILE [/Idirectory] [/Foobject] source
 *
 * It cuts names to 8.3, wants CR LF, and has a temporary file with a fixed name.
 */
#include <stdio.h>
#include <string.h>

#define TEMPORARY "COMPILE.TMP"

char *includes = ".";
int errors;

char *last_name(char *path)
{
    char *name = path;
    for (; *path; path++)
        if (*path == '\\' || *path == ':')
            name = path + 1;
    return name;
}

/* Copies a path with at most eight letters before its last dot. */
void cut(char *to, char *path)
{
    char *name, *dot;
    strcpy(to, path);
    name = last_name(to);
    dot = strchr(name, '.');
    if (dot && dot - name > 8)
        strcpy(name + 8, dot);
}

int write_object(char *path)
{
    FILE *code = fopen(TEMPORARY, "rb"), *object = fopen(path, "wb");
    int byte;
    if (!code || !object)
        return 0;
    while ((byte = getc(code)) != EOF)
        putc(byte, object);
    fclose(code);
    fclose(object);
    return 1;
}

/* call over; db TEXT, 13, 10, "$"; over: pop dx; mov ah, 9; int 21h */
void emit_print(char *text, FILE *code)
{
    putc(0xE8, code);
    putc(strlen(text) + 3, code);
    putc(0, code);
    fputs(text, code);
    fputs("\r\n$\x5A\xB4\x09\xCD\x21", code);
}

int read_line(char *line, int size, FILE *source)
{
    int byte, length = 0;
    while ((byte = getc(source)) != EOF && byte != '\r')
        if (length < size - 1)
            line[length++] = byte;
    line[length] = 0;
    return byte != EOF && getc(source) == '\n';
}

int compile(char *given, FILE *code)
{
    char path[200], line[100], included[200];
    int number = 0;
    FILE *source;
    cut(path, given);
    if (!(source = fopen(path, "rb")))
        return 0;
    while (read_line(line, sizeof line, source)) {
        char *problem = 0;
        number++;
        if (!strncmp(line, "print ", 6)) {
            emit_print(line + 6, code);
        } else if (!strncmp(line, "include ", 8)) {
            sprintf(included, "%s\\%s", includes, line + 8);
            if (!compile(included, code))
                problem = "cannot open the file";
        } else if (line[0]) {
            problem = "no such statement";
        }
        if (problem) {
            printf("%s(%d): error: %s\n", path, number, problem);
            errors++;
        }
    }
    fclose(source);
    return 1;
}

int main(int count, char **words)
{
    char object[200], *source = 0, *given = 0;
    FILE *code;
    while (--count) {
        char *word = *++words;
        if (!strncmp(word, "/I", 2))
            includes = word + 2;
        else if (!strncmp(word, "/Fo", 3))
            given = word + 3;
        else
            source = word;
    }
    if (!source || !strchr(last_name(source), '.')) {
        printf("usage: COMPILE [/Idirectory] [/Foobject] source.ext\n");
        return 2;
    }
    cut(object, given ? given : last_name(source));
    if (!given)
        strcpy(strchr(object, '.'), ".OBJ");

    if (!(code = fopen(TEMPORARY, "wb")) || !compile(source, code)) {
        printf("cannot open %s\n", code ? source : TEMPORARY);
        errors++;
    }
    if (code)
        fclose(code);
    if (!errors && !write_object(object)) {
        printf("cannot create %s\n", object);
        errors++;
    }
    unlink(TEMPORARY);
    return errors != 0;
}
