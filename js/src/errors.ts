/** What went wrong, under the name that Python has for it. */
export type ErrorName =
  | "BudgetError"
  | "CorruptError"
  | "FileError"
  | "FilterError"
  | "InputError"
  | "UnknownIdError"
  | "UnsupportedError";

/** Every error of khi. Its message names the file, the column or the option, and the cause. */
export class KhiError extends Error {
  constructor(
    override readonly name: ErrorName,
    message: string,
  ) {
    super(message);
  }
}
