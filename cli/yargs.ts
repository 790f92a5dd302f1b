// The build replaces this module with a bundle; see bundle-yargs.js.
export { default } from 'yargs';
