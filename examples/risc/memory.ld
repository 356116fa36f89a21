SECTIONS {
    . = 0;
    .all : { *(.start) *(.text*) *(.*data*) *(.*bss*) }
    /DISCARD/ : { *(.eh_frame) }
}
