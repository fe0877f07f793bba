package io.slabwise.kvcache.release;

import static java.util.stream.Collectors.joining;

import java.lang.reflect.Constructor;
import java.lang.reflect.Executable;
import java.lang.reflect.Field;
import java.lang.reflect.Member;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.Type;
import java.lang.reflect.TypeVariable;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.stream.Stream;

/**
 * Lists what users' source and binaries can rely on in a type, one fact to a line. A later version
 * must keep every line, and may add any but one that demands a method of the type's implementers.
 *
 * <p>What a type inherits from the JDK is left out, since that differs between Java versions.
 */
final class Signatures {
  private static final String DEMAND = "implementers must write ";

  private Signatures() {}

  /** The ways in which a type would break the users of a release that had these lines. */
  static List<String> breaks(Set<String> released, Class<?> type) {
    Set<String> present = of(type);
    Stream<String> gone =
        released.stream().filter(line -> !line.startsWith(DEMAND) && !present.contains(line));
    Stream<String> demanded =
        present.stream().filter(line -> line.startsWith(DEMAND) && !released.contains(line));
    return Stream.concat(gone.map("gone: "::concat), demanded.map("new: "::concat)).toList();
  }

  static SortedSet<String> of(Class<?> type) {
    var lines = new TreeSet<String>();
    lines.add("is " + kind(type) + typeParameters(type.getTypeParameters()));
    if (!Modifier.isFinal(type.getModifiers()) && !type.isSealed()) {
      lines.add("is open to subtypes");
      // An abstract method is a demand wherever it comes from, the JDK included.
      Stream.concat(Stream.of(type.getMethods()), Stream.of(type.getDeclaredMethods()))
          .filter(method -> Modifier.isAbstract(method.getModifiers()))
          .forEach(method -> lines.add(DEMAND + method.getName() + parameters(method)));
    }
    Stream.of(type.getDeclaredConstructors())
        .filter(Signatures::isVisible)
        .forEach(constructor -> lines.add(describe(constructor)));
    addMembers(type, type, lines);
    return lines;
  }

  static boolean isVisible(int modifiers) {
    return Modifier.isPublic(modifiers) || Modifier.isProtected(modifiers);
  }

  private static boolean isVisible(Member member) {
    return isVisible(member.getModifiers()) && !member.isSynthetic();
  }

  /** Inherited members count as the type's own, so one may move to a supertype. */
  private static void addMembers(Class<?> type, Class<?> owner, Set<String> lines) {
    if (!owner.getName().startsWith("io.slabwise.")) {
      return;
    }
    Stream.of(owner.getDeclaredFields())
        .filter(Signatures::isVisible)
        .forEach(field -> lines.add(describe(field)));
    boolean inheritsStatics = owner == type || !owner.isInterface();
    Stream.of(owner.getDeclaredMethods())
        .filter(Signatures::isVisible)
        .filter(method -> inheritsStatics || !Modifier.isStatic(method.getModifiers()))
        .forEach(method -> lines.add(describe(method)));
    withFirst(owner.getGenericSuperclass(), owner.getGenericInterfaces())
        .filter(parent -> parent != Object.class)
        .forEach(parent -> lines.add("is a subtype of " + name(parent)));
    withFirst(owner.getSuperclass(), owner.getInterfaces())
        .forEach(parent -> addMembers(type, parent, lines));
  }

  private static String kind(Class<?> type) {
    String access = modifiers(type.getModifiers(), 0);
    if (type.isInterface()) {
      return access + "interface";
    }
    if (type.isEnum() || type.isRecord()) {
      return access + (type.isEnum() ? "enum" : "record");
    }
    return modifiers(type.getModifiers(), Modifier.ABSTRACT) + "class";
  }

  private static String describe(Constructor<?> constructor) {
    return modifiers(constructor.getModifiers(), 0)
        + "new"
        + typeParameters(constructor.getTypeParameters())
        + parameters(constructor)
        + names(" throws ", constructor.getGenericExceptionTypes(), ", ");
  }

  private static String describe(Method method) {
    return modifiers(method.getModifiers(), Modifier.STATIC | Modifier.FINAL)
        + name(method.getGenericReturnType())
        + " "
        + method.getName()
        + typeParameters(method.getTypeParameters())
        + parameters(method)
        + names(" throws ", method.getGenericExceptionTypes(), ", ");
  }

  private static String describe(Field field) {
    return modifiers(field.getModifiers(), Modifier.STATIC | Modifier.FINAL)
        + name(field.getGenericType())
        + " "
        + field.getName()
        + constantValue(field);
  }

  /** The compiler copies a constant's value into the user's binary. */
  private static String constantValue(Field field) {
    boolean constant =
        Modifier.isStatic(field.getModifiers())
            && Modifier.isFinal(field.getModifiers())
            && (field.getType().isPrimitive() || field.getType() == String.class);
    try {
      field.setAccessible(true);
      return constant ? " = " + field.get(null) : "";
    } catch (IllegalAccessException e) {
      throw new IllegalStateException(e);
    }
  }

  private static String modifiers(int modifiers, int besidesAccess) {
    String words =
        Modifier.toString(modifiers & (Modifier.PUBLIC | Modifier.PROTECTED | besidesAccess));
    return words.isEmpty() ? "" : words + " ";
  }

  private static String parameters(Executable member) {
    String list = names("", member.getGenericParameterTypes(), ", ");
    return "(" + (member.isVarArgs() ? list.replaceFirst("\\[]$", "...") : list) + ")";
  }

  private static String typeParameters(TypeVariable<?>[] variables) {
    return variables.length == 0
        ? ""
        : Stream.of(variables)
            .map(variable -> variable.getName() + names(" extends ", variable.getBounds(), " & "))
            .collect(joining(", ", "<", ">"));
  }

  private static String names(String prefix, Type[] types, String separator) {
    return types.length == 0
        ? ""
        : Stream.of(types).map(Signatures::name).collect(joining(separator, prefix, ""));
  }

  private static String name(Type type) {
    return type.getTypeName().replaceAll("\\b(java\\.lang|io\\.slabwise)\\.", "");
  }

  private static <T> Stream<T> withFirst(T firstOrNull, T[] rest) {
    return Stream.concat(Stream.ofNullable(firstOrNull), Arrays.stream(rest));
  }
}
