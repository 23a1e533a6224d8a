// ttyfs needs no settings. This file only keeps vitest from taking those of a folder above.
export default {};
