MEMORY
{
    CODE (rx) : ORIGIN = 0x00000000, LENGTH = 208K /* the last 48K hold profiles */
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 16K
}
INCLUDE sections.ld
