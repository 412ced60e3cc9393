# See bigblock.asm.
asm bigblock bigblock.com -I "$HERE/" && dos bigblock.com
