/* The stack comes first in RAM, so that an overflow faults. What is left at the end goes to the detector. */
ENTRY(on_reset)

SECTIONS
{
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) *(.srodata*) } > CODE
    .ARM.exidx : { *(.ARM.exidx*) } > CODE
    .stack (NOLOAD) : { . += 2K; stack_top = .; } > RAM
    .data : { data_start = .; *(.data*) *(.sdata*) data_end = .; } > RAM AT > CODE
    .bss (NOLOAD) : { bss_start = .; *(.bss*) *(.sbss*) *(COMMON) . = ALIGN(8); bss_end = .; } > RAM AT > RAM

    data_image = LOADADDR(.data);
    free_start = bss_end;
    free_end = ORIGIN(RAM) + LENGTH(RAM);
}
