/* What ledger.asm is the code of. Its line numbers are those of this file. */
struct entry { char name[4]; long amount; struct entry *next; };
struct entry book[2] = { { "tea", 3, &book[1] }, { "pay", 70000, 0 } };

int far fee(int kind)  /* in the first overlay */
{
    return kind + 5;
}

int far tax(int sum)  /* in the second */
{
    return sum * 2;
}

static long total(struct entry *e)
{
    long sum = e->amount;
    sum += e->next->amount;
    return sum;
}

int main(void)
{
    struct entry local = book[0];
    struct entry far *distant = &book[1];
    register int result = (char) total(&local) - 0x72;
    result = fee(result);
    result = tax(result);
    result = fee(result);
    return result;
}
