// R looks for this name. Calling into Rust from here also keeps the linker from dropping the library.

void R_init_leadline_extendr(void *dll);
void register_extendr_panic_hook(void);

void R_init_leadline(void *dll) {
    register_extendr_panic_hook();
    R_init_leadline_extendr(dll);
}
