/**
 * Generated source. It can be made only from this project's own template literals and from
 * whole numbers, so no text from a program can reach it.
 */
export class Code {
  private constructor(readonly text: string) {}

  static of(literals: TemplateStringsArray, ...parts: (Code | number | readonly Code[])[]): Code {
    const texts = parts.map((part) => {
      if (part instanceof Code) return part.text;
      if (Array.isArray(part) && part.every((line) => line instanceof Code)) {
        return part.map((line) => line.text).join('\n');
      }
      if (Number.isSafeInteger(part)) return (part as number).toString();
      throw new TypeError('only whole numbers and code may enter generated code');
    });
    return new Code(literals.reduce((text, literal, at) => text + texts[at - 1] + literal));
  }
}

export const src = Code.of.bind(Code);

export function joined(parts: readonly Code[], separator: Code): Code {
  return parts.reduce((left, right) => src`${left}${separator}${right}`);
}
